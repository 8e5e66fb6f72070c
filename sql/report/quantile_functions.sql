-- One row for each symbol and curve: quantiles of one-minute returns on the last session, on a usual one, and forecast.
with recent as (
    select *, row_number() over (partition by symbol order by date desc) as age
    from gh_fits
    semi join shown using (symbol)
    where status = 'ok'
),

distributions as (
    select symbol, 'last' as curve, date, a, b, g, h from recent where age = 1
    union all
    select symbol, 'usual', null, median(a), median(b), median(g), median(h) from recent where age <= 250 group by symbol
    union all
    select symbol, 'forecast', date, a, b, g, h
    from (from quantile_functions where model = 'dqf' qualify origin = max(origin) over (partition by symbol))
    semi join shown using (symbol)
    where status = 'ok'
)

select symbol, curve, date, list(gh_quantile(probability, a, b, g, h) order by probability) as quantiles
from distributions
cross join unnest(getvariable('probabilities')) as grid (probability)
group by symbol, curve, date
order by curve desc
