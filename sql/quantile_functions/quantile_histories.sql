-- One row for each symbol: its days' figures in turn, and the fits of qr_dqf that are in force from its cutoff on.
with first_days as (
    select symbol, count(*) filter (date < cutoff) as first_day
    from quantile_days
    join task_symbols using (symbol)
    group by symbol
),

histories as (
    select
        symbol,
        flatten(list([a, ln(b), g, h] order by date)) as gh,
        flatten(list(coalesce(quantiles, list_resize([]::double[], $kept)) order by date)) as observed
    from quantile_days
    group by symbol
),

fits as (
    select symbol, list(struct_pack(day, parameter, value)) as fits
    from (select *, origin as date from model_fits where model = 'qr_dqf')
    join quantile_days using (symbol, date)
    join first_days using (symbol)
    where day > first_day - $refit_every
    group by symbol
)

select symbol, gh, observed, first_day, fits
from histories
join first_days using (symbol)
left join fits using (symbol)
