with as_daily as (
    select *, ahead as model, '' as span, 1 as horizon, null::date as first_date, null::date as last_date
    from intraday_backtests
)

select *, model as ahead from overall_verdicts('as_daily')
