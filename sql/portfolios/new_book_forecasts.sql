-- One row for each much changed portfolio, level and horizon: the risk of today's positions, from their daily returns.
with histories as (
    select symbol, max(date) as date, list(ret order by date) as returns from new_book_returns group by symbol
),

runs as (
    select symbol, date, level, horizon, long_horizon_risk(returns, null, 'filtered', 'today', horizon, level) as risk
    from histories
    cross join unnest($levels::double[]) as levels (level)
    cross join unnest($horizons::integer[]) as horizons (horizon)
)

select symbol, date, level, horizon, risk.var, risk.es, risk.status from runs order by symbol, level, horizon
