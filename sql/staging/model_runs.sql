-- One row for each symbol and model: its forecasts and fits from the symbol's cutoff on.
with histories as (
    select
        symbol,
        model,
        span,
        list(date order by date) as dates,
        count(*) filter (date < cutoff) as first_day,
        list({
            ret: ret,
            measure: measure,
            var: case method when 'realized_t' then t_var when 'scaled_quantile' then quantile_var end,
            es: case method when 'realized_t' then t_es when 'scaled_quantile' then quantile_es end
        } order by date) as days
    from daily
    join symbol_models using (symbol)
    left join day_measures using (symbol, date)
    where status != 'incomplete'
    group by symbol, model, span
)

select
    symbol,
    model,
    span,
    dates,
    roll_model(model, days, {
        levels: $levels::double[],
        min_history: $min_history,
        window_days: $window,
        refit_every: $refit_every,
        first_day: first_day
    }) as run
from histories
