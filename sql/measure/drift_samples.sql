-- One row for each day and clock: its sample, with the drift of the usable sessions in the year before it.
with sessions as (
    select symbol, date, case when rv is not null then list_sum(returns) end as session_ret
    from intraday_returns
    join day_measures using (symbol, date)
    where clock = 'calendar'
),

past as (
    select symbol, date, list(session_ret) over last_year as returns, count(session_ret) over last_year as sessions
    from sessions
    window last_year as (
        partition by symbol order by date range between interval 365 days preceding and interval 1 day preceding
    )
),

drifts as (
    select symbol, date, ema_drift(returns, {drift_days}) as drift
    from past
    semi join days using (symbol, date)
    where sessions >= least({drift_days}, 60)
)

select
    day_samples.* replace (coalesce(reason, if(drift is null, 'too few past days', null)) as reason),
    case when day_samples.reason is null then drift end as drift
from day_samples
left join drifts using (symbol, date)
