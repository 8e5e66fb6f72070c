-- One row for each symbol: its sessions, and what became of its rows.
with statuses as (
    select symbol, sum(columns(['loaded', 'kept', 'merged', 'rejected', {rules}]))::bigint
    from data_quality
    group by symbol
),

days as (
    select symbol, count(*) as days, count(ret) as usable_days, min(date) as first_date, max(date) as last_date
    from daily
    group by symbol
),

missing as (
    select
        symbol,
        count(*) as gaps,
        sum(sessions)::bigint as missing_days,
        max(sessions) as longest_gap,
        arg_max(first_date, (sessions, first_date)) as longest_gap_from
    from gaps
    group by symbol
)

select *
from statuses
semi join shown using (symbol)
left join days using (symbol)
left join missing using (symbol)
