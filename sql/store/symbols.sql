-- One row for each symbol: how fresh it is, and which of its days lack a figure.
-- Too few returns for a fit is how coarse bars always are, and no failure.
with failures as (
    select symbol, date from daily where status in ('suspect', 'incomplete')
    union
    select symbol, date from realized_risk where status not in ('ok', 'too few returns')
    union
    select symbol, origin from forecasts where status != 'ok'
),

failed_days as (
    select symbol, count(*) as failed_days, max(date) as last_failed_day from failures group by symbol
),

histories as (
    select symbol, count(*) as days, max(date) as last_date from daily group by symbol
),

latest as (
    from latest_risk qualify level = max(level) over ()
)

select
    symbol,
    calendar,
    source,
    coalesce(days, 0) as days,
    last_date,
    current_date - last_date as age_days,
    sessions_behind,
    latest.date as forecast_date,
    coalesce(status, 'not refreshed') as status,
    is_stale,
    coalesce(failed_days, 0) as failed_days,
    last_failed_day,
    error,
    warning
from symbols
left join histories using (symbol)
left join failed_days using (symbol)
left join latest using (symbol)
order by symbol
