with as_daily as (
    select *, event as model, measure as span, 1 as horizon, null::date as first_date, null::date as last_date
    from event_backtests
)

select *, model as event, span as measure from overall_verdicts('as_daily')
