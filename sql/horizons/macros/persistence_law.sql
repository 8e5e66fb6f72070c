-- One row for each model, level and coefficient: equation 17 of Pollastri and Schotman (2016), across the symbols
-- of a relation with symbol, model, level, horizon, sqrt_ratio and persistence.
--     ln(sqrt_ratio) = beta_0 + beta_1 ln(horizon) + beta_2 persistence + beta_3 persistence ln(horizon)
-- With the same horizons for all symbols, that is each symbol's line regressed on its persistence. The standard
-- errors are those of this second step, since a symbol's horizons are not independent.
-- With loss := 'simple' it takes simple_sqrt_ratio, as in the paper.
create macro persistence_law(relation, loss := 'log') as table
with ratios as (
    select
        symbol, model, level, horizon, persistence,
        case loss
            when 'log' then sqrt_ratio
            when 'simple' then simple_sqrt_ratio
            else error('loss must be ''log'' or ''simple''')
        end as sqrt_ratio
    from (from query_table(relation) union all by name select null::double as simple_sqrt_ratio where false)
),

lines as (
    select
        model,
        level,
        any_value(persistence) as x,
        regr_intercept(ln(sqrt_ratio), ln(horizon)) as intercept,
        regr_slope(ln(sqrt_ratio), ln(horizon)) as slope
    from ratios
    where sqrt_ratio > 0 and persistence is not null
    group by symbol, model, level
    having min(horizon) < max(horizon)
),

parts as (
    select model, level, x, 0 as part, intercept as y from lines
    union all
    select model, level, x, 1 as part, slope as y from lines
),

fits as (
    select
        model,
        level,
        part,
        count(*) as symbols,
        regr_intercept(y, x) as intercept,
        regr_slope(y, x) as slope,
        greatest(regr_syy(y, x) / regr_sxx(y, x) - slope * slope, 0) / nullif(count(*) - 2, 0) as slope_variance,
        avg(x * x) as mean_square
    from parts
    group by model, level, part
    having min(x) < max(x)
)

select
    model,
    level,
    'beta_' || (part + 2 * is_slope::integer) as coefficient,
    case when is_slope then slope else intercept end as value,
    sqrt(slope_variance * case when is_slope then 1 else mean_square end) as standard_error,
    symbols
from fits
cross join (values (false), (true)) as terms (is_slope)
