-- One row for each symbol and model: its forecasts and fits from the symbol's cutoff on.
with days as (
    select
        symbol,
        date,
        ret,
        case when status != 'suspect' then session_ret end as session_ret,
        day_measures.* exclude (symbol, date),
        [null::double for level in $levels] as unknown
    from daily
    left join day_measures using (symbol, date)
    where status != 'incomplete'
),

histories as (
    select
        symbol,
        list(date order by date) as dates,
        list(ret order by date) as returns,
        list(measure order by date) as measures,
        list(rv order by date) as rv,
        list(session_ret order by date) as session_returns,
        flatten(list(coalesce(t_var, unknown) order by date)) as t_var,
        flatten(list(coalesce(t_es, unknown) order by date)) as t_es,
        flatten(list(coalesce(quantile_var, unknown) order by date)) as quantile_var,
        flatten(list(coalesce(quantile_es, unknown) order by date)) as quantile_es
    from days
    group by symbol
)

select
    symbol,
    model,
    span,
    dates,
    roll_model(
        model,
        returns,
        measures,
        case method when 'realized_t' then t_var when 'scaled_quantile' then quantile_var else variant_var end,
        case method when 'realized_t' then t_es when 'scaled_quantile' then quantile_es else variant_es end,
        rv,
        gh,
        session_returns,
        {
            levels: $levels::double[],
            min_history: $min_history,
            window_days: $window,
            refit_every: $refit_every,
            first_day: len([date for date in dates if date < cutoff]),
            stored: stored
        }
    ) as run
from histories
join symbol_models using (symbol)
left join model_extras using (symbol, model)
