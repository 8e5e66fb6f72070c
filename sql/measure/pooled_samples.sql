-- One row for each day and clock: its sample, with scaling exponents from the twelve months before its own.
with samples as (
    select *, date_trunc('month', date) as month from day_samples where list_contains({clocks}, clock)
),

past as (
    select months.*, steps, date, returns
    from (select distinct symbol, clock, month from samples) as months
    join intraday_returns using (symbol, clock)
    semi join (from day_measures where rv > 0) using (symbol, date)
    where date >= month - interval 12 months and date < month and status = 'ok' and steps >= 12
),

-- Half days have fewer steps, and stay out of the pool.
pools as (
    select symbol, clock, month, steps, flatten(list(returns order by date)) as returns
    from past
    group by symbol, clock, month, steps
    having count(*) >= 60
    qualify row_number() over (partition by symbol, clock, month order by count(*) desc, steps desc) = 1
),

exponents as materialized (
    select symbol, clock, month, {exponents} from pools
)

select
    samples.* replace (coalesce(reason, if(exponents.month is null, 'too few past days', null)) as reason),
    exponents.* exclude (symbol, clock, month)
from samples
left join exponents
    on (exponents.symbol, exponents.clock, exponents.month) = (samples.symbol, samples.clock, samples.month)
    and samples.reason is null
