-- One row for each symbol, model and origin from the symbol's cutoff on: a forecast of one-minute quantiles.
-- The days are counted as the daily models count them, so that the refits fall on the same origins.
with days as (
    select symbol, date, next_session, a, b, g, h, quantiles, row_number() over by_date - 1 as day
    from daily
    left join gh_fits using (symbol, date)
    where daily.status != 'incomplete'
    window by_date as (partition by symbol order by date)
),

histories as (
    select
        symbol,
        flatten(list([a, ln(b), g, h] order by date)) as gh,
        flatten(list(coalesce(quantiles, list_resize([]::double[], {kept})) order by date)) as observed,
        count(*) filter (date < cutoff) as first_day
    from days
    join task_symbols using (symbol)
    group by symbol
),

fits as (
    select days.symbol, list(struct_pack(day, parameter, value)) as fits
    from model_fits
    join days on days.symbol = model_fits.symbol and date = origin
    join histories on histories.symbol = days.symbol
    where model = 'qr_dqf' and day > first_day - $refit_every
    group by days.symbol
),

runs as materialized (
    select
        symbol,
        roll_quantile_functions(
            gh,
            observed,
            fits,
            struct_pack(min_history := $min_history, window_days := $window, refit_every := $refit_every, first_day)
        ) as run
    from histories
    left join fits using (symbol)
),

made as (
    select symbol, unnest(run.forecasts, recursive := true) from runs
)

select made.* exclude (day), at_origin.date as origin, at_origin.next_session as date, outcome.quantiles as observed
from made
join days as at_origin using (symbol, day)
left join days as outcome on outcome.symbol = made.symbol and outcome.date = at_origin.next_session
