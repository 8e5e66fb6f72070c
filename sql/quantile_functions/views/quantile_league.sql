-- One row for each symbol, probability and model, on the days that all the models have forecast.
with errors as (
    select symbol, probability, model, origin, abs(forecast - observed) as error
    from quantile_forecasts
    qualify bool_and(error is not null) over (partition by symbol, probability, origin)
),

against_dqf as (
    select symbol, probability, errors.model, origin as position, errors.error as loss, dqf.error as rival_loss
    from errors
    join (from errors where model = 'dqf') as dqf using (symbol, probability, origin)
),

means as (
    select symbol, probability, model, list_avg(list(error order by origin)) as mean_absolute_error
    from errors
    group by symbol, probability, model
)

select
    * replace (case when model != 'dqf' then verdict end as verdict),
    rank() over (partition by symbol, probability order by mean_absolute_error) as rank
from means
join diebold_mariano('against_dqf') using (symbol, probability, model)
