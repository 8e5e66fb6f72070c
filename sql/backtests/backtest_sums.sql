-- One row for each series: the sums of its further days, added to the earlier ones.
with series_days as (
    select
        stored_in, source, symbol, model, span, level, horizon, days, earlier_n, earlier_hits, earlier_ret
    from {days}
),

parts as (
    select * exclude (
        date, scored, days_left_out, last_origin, last_ret, recent_dates,
        shared, shared_n, pinball_sum, fz0_sum
    )
    from {earlier}
    union all by name
    from sums_of_days('series_days')
),

added as (
    select
        stored_in, source, symbol, model, span, level, horizon,
        min(first_date) as first_date,
        max(last_date) as last_date,
        sum(n)::bigint as n,
        list_sort(flatten(list(columns('^(hits|repeats|residuals)$')))) as "\0",
        list_reduce(list(columns('.*_lag_sums')), lambda one, other: [
            [coalesce(cell[1], 0) + coalesce(cell[2], 0) for cell in list_zip(line[1], line[2])]
            for line in list_zip(one, other)
        ]) as "\0",
        coalesce(bool_and(has_es) filter (n > 0), false) as has_es,
        sum(squared_margin * n) / nullif(sum(n), 0) as squared_margin,
        sum(columns(* exclude (
            stored_in, source, symbol, model, span, level, horizon, first_date, last_date, n, hits, repeats, residuals,
            five_lag_sums, four_lag_sums, has_es, squared_margin
        )))
    from parts
    group by stored_in, source, symbol, model, span, level, horizon
)

select
    added.*,
    checkpoint_date as date,
    scored,
    days_left_out,
    last_origin,
    coalesce(days[-1].ret, earlier_ret) as last_ret,
    (coalesce(recent_dates, []) || [day.date for day in days[-250:]])[-250:] as recent_dates,
    shared,
    shared_n + len(pinball) as shared_n,
    pinball_sum + coalesce(list_sum(pinball), 0) as pinball_sum,
    fz0_sum + case when list_count(fz0) = len(fz0) then coalesce(list_sum(fz0), 0) end as fz0_sum
from added
join checkpoints using (symbol)
join {days} using (stored_in, source, symbol, model, span, level, horizon)
order by symbol
