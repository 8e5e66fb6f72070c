-- Of all ways to place this many breaches in n days, the share whose independence statistic reaches
-- `threshold`, to within 1e-12. The statistic depends only on the breaches that repeat the day before's (up to
-- `most_repeats` are counted) and on how many of the first and last day are breaches.
create macro independence_tail(n, breaches, threshold, most_repeats) as coalesce(list_sum([
    case when way.ends = 1 then 2 else 1 end * exp(
        log_choose(breaches - 1, way.runs - 1)
        + log_choose(n - breaches - 1, way.runs - way.ends)
        - log_choose(n, breaches)
    )
    -- Not `for ... if`: DuckDB 1.4 would work out the entries that it then drops.
    for way in list_filter(
        [
            {runs: breaches - choice // 3, ends: choice % 3}
            for choice in range(3 * least(most_repeats, breaches * (breaches / n + 8 / sqrt(n)) + 10)::bigint + 3)
        ],
        lambda shape: independence_statistic(
            n - breaches - shape.runs - 1 + shape.ends,
            shape.runs - (shape.ends + 1) // 2,
            shape.runs - shape.ends // 2,
            breaches - shape.runs
        ) >= threshold - 1e-8
    )
]), 0)
