-- What the queries for the symbols' own sections share.
-- The breaches behind each verdict. A brief section has those that its light counts, and the worst.
create temp table listed as
with capped as (
    select symbol, level, horizon, origin, var_points as capped_var, change as capped_gain
    from forecasts
    semi join (from shown where source = 'portfolio') using (symbol, model)
    where horizon > 1 and var_points is not null
),

counted as (
    select
        symbol,
        level,
        horizon,
        origin,
        counted_breaches.date,
        ret,
        case
            when in_points then -ret
            when horizon = 1 and pnl is not null then -pnl
            else coalesce(-capped_gain, coalesce(gross, 1) * lost(-ret))
        end as loss,
        case
            when in_points then var
            when horizon = 1 and var_money is not null then var_money
            else coalesce(capped_var, coalesce(gross, 1) * lost(var))
        end as var,
        counted_breaches.date >= light_from as is_recent,
        is_brief
    from counted_breaches
    join (select symbol, model, is_brief, in_points from shown) using (symbol, model)
    join own_lights using (symbol, level, horizon)
    left join portfolio_days using (symbol, level, origin)
    left join capped using (symbol, level, horizon, origin)
    where source = 'forecasts'
)

select *, row_number() over (partition by symbol, level, horizon order by loss desc, date) as place
from counted
qualify is_recent or place <= getvariable('worst_breaches') or not is_brief;

-- The breaches with more to show than their row: a portfolio's positions, or a day's prices and rejected ticks.
create temp table opened as
select symbol, horizon, origin, date, any_value(ret) as ret, any_value(loss) as loss
from listed
join shown using (symbol)
left join (select symbol, date, n_ticks from daily) using (symbol, date)
left join (select symbol, date, rejected - out_of_hours as rejected from data_quality) using (symbol, date)
where source = 'portfolio' or horizon = 1 and not in_points and (n_ticks > 1 or rejected > 0)
group by symbol, horizon, origin, date
