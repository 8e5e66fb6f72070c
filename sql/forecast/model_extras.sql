-- One row for each symbol and model: the inputs that only some models take. No default model does.
with days as (
    select symbol, date, row_number() over (partition by symbol order by date) - 1 as day
    from daily
    where status != 'incomplete'
),

shapes as (
    select symbol, flatten(list([gh_a, gh_log_b, gh_g, gh_h] order by date)) as gh
    from days
    left join day_measures using (symbol, date)
    group by symbol
),

variants as (
    select
        symbol,
        method,
        flatten(list(coalesce(var, [null::double for level in $levels]) order by date)) as variant_var,
        flatten(list(coalesce(es, [null::double for level in $levels]) order by date)) as variant_es
    from days
    join (
        select distinct symbol, method from symbol_models where method not in ('realized_t', 'scaled_quantile')
    ) using (symbol)
    left join variant_measures using (symbol, date, method)
    group by symbol, method
),

last_fits as (
    select symbol, model, day, parameter, value
    from model_fits
    join symbol_models using (symbol, model)
    join (select symbol, date as origin, day from days) using (symbol, origin)
    where resumes and origin < cutoff
    qualify origin = max(origin) over (partition by symbol, model)
),

stored_fits as (
    select symbol, model, list({day: day, parameter: parameter, value: value}) as stored
    from last_fits
    group by symbol, model
)

select symbol, model, gh, variant_var, variant_es, stored
from symbol_models
left join shapes using (symbol)
left join variants using (symbol, method)
left join stored_fits using (symbol, model)
