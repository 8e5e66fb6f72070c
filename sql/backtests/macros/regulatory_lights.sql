-- One row for each series of one-day forecasts: the traffic light as Basel counts it, where a day that lacks its VaR or
-- its outcome is an exception too. The count starts with the first VaR, and the last day may still await its outcome.
create macro regulatory_lights(relation, days := 250, since := null, until := null) as table
with bounded as (
    select
        *,
        min(date) filter (isfinite(var)) over in_series as first_day,
        max(date) filter (isfinite(var) or isfinite(ret)) over in_series as last_day,
        bool_or(isodow(date) > 5 and isfinite(ret)) over in_series as trades_at_weekends
    from typed_forecasts(relation, since, until)
    where horizon = 1
    window in_series as (partition by symbol, model, span, level)
),

trading_days as (
    from bounded
    where date between greatest(first_day, since::date) and least(last_day, until::date)
        and first_day is not null
        and (isfinite(ret) or date < last_day and (isodow(date) <= 5 or trades_at_weekends))
    qualify row_number() over (partition by symbol, model, span, level order by date desc) <= days
),

counts as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        min(date) as first_date,
        max(date) as last_date,
        count(*) as n,
        count(*) filter (breach is null) as missing,
        count(*) filter (breach is not false) as breaches
    from trading_days
    group by symbol, model, span, level, horizon
)

select * rename (breaches as exceptions) from lights_from_counts('counts')
