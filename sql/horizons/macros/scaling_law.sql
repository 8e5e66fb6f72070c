-- One row for each symbol, model and level of a relation with those columns, horizon and var: the regression of
-- ln(var) on ln(horizon), equation 16 of Pollastri and Schotman (2016). The square-root rule has slope 1/2.
-- With loss := 'simple' it is of 1 - exp(-var), as in the paper.
create macro scaling_law(relation, loss := 'log') as table
with logs as (
    select
        symbol, model, level, ln(horizon) as x,
        ln(case loss
            when 'log' then var
            when 'simple' then 1 - exp(-var)
            else error('loss must be ''log'' or ''simple''')
        end) as y
    from query_table(relation)
    where var > 0
),

fits as (
    select
        symbol,
        model,
        level,
        count(*) as horizons,
        regr_intercept(y, x) as intercept,
        regr_slope(y, x) as slope,
        greatest(regr_syy(y, x) / regr_sxx(y, x) - slope * slope, 0) as unexplained,
        avg(x * x) as mean_square
    from logs
    group by symbol, model, level
    having min(x) < max(x)
)

select
    symbol,
    model,
    level,
    horizons,
    intercept,
    slope,
    case when horizons > 2 then sqrt(unexplained * mean_square / (horizons - 2)) end as intercept_se,
    case when horizons > 2 then sqrt(unexplained / (horizons - 2)) end as slope_se,
    case when slope > 0 then 1 / slope end as stability_index
from fits
