-- One row for each series: its traffic light, and its mean losses on the days that it shares with its rivals.
with counts as (
    select
        source, symbol, model, span, level, horizon, days_left_out,
        coalesce(last_date, date '1970-01-01') as date,
        recent_dates[1] as first_date,
        last_date,
        len(recent_dates) as n,
        len(list_filter(hits, lambda hit: hit > sums.n - len(recent_dates))) as breaches,
        shared_n,
        pinball_sum / nullif(shared_n, 0) as pinball,
        fz0_sum / nullif(shared_n, 0) as fz0
    from sums
)

from lights_from_counts('counts')
order by symbol
