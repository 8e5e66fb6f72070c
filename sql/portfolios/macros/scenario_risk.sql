-- One row for each group: one-day VaR and ES in money. The relation has scenario_date, pnl and pnl_scale, as
-- `scenario_pnl` does; all its other columns name the group, and a group's rows for one date are added up.
create macro scenario_risk(relation, level) as table
with totals as (
    select * exclude (pnl, pnl_scale), sum(pnl)::double as pnl, sum(pnl_scale)::double as pnl_scale
    from query_table(relation)
    where pnl is not null
    group by all
),

series as (
    select
        * exclude (scenario_date, pnl, pnl_scale),
        list(pnl order by scenario_date) as _pnl,
        list(pnl_scale order by scenario_date) as _apart
    from totals
    group by all
),

numbered as materialized (
    select *, row_number() over () as _group from series
),

days as (
    select
        _group,
        unnest(_pnl) as pnl,
        unnest(_apart) as apart,
        unnest(range(1, len(_pnl) + 1)) as day,
        len(_pnl) as n,
        list_avg([gain * gain for gain in _pnl[:30]]) as first_variance
    from numbered
),

-- How far the positions have lately moved together: the group's exponential root mean square over the sum of theirs.
ratios as (
    select
        *,
        (first_variance * pow(0.97, n) + 0.03 * sum(pnl * pnl * pow(0.97, n - day)) over so_far)
            / pow(0.97, n - day) as variance,
        greatest(case when apart > 0 and isfinite(variance) then sqrt(variance) / apart else 1 end, 1e-4) as ratio
    from days
    window so_far as (partition by _group order by day)
),

filtered as (
    select
        _group,
        last(ratio) over whole / lag(ratio, 1, ratio) over by_day as factor,
        -pnl * least(greatest(factor, 0.2), 5) as loss,
        last(apart) over whole as apart_now
    from ratios
    window
        by_day as (partition by _group order by day),
        whole as (by_day rows between unbounded preceding and unbounded following)
),

losses as (
    select
        _group,
        list_sort(list(loss), 'desc') as worst_first,
        count(*) * tail_probability(level) as tail_days,
        max(apart_now) as apart_now
    from filtered
    group by _group
),

-- Hazen's quantile, and the mean loss beyond it.
quantiles as (
    select
        *,
        least(greatest(tail_days + 0.5, 1), len(worst_first)) as place,
        worst_first[floor(place)::bigint] * (1 - place % 1) + worst_first[ceil(place)::bigint] * (place % 1) as var,
        worst_first[:floor(place)::bigint] as beyond,
        var + (list_sum(beyond) - len(beyond) * var) / tail_days as es
    from losses
),

-- What is left of a perfect hedge is rounding.
figures as (
    select _group, abs(es) <= 1e-4 * apart_now as is_hedged, var, es from quantiles
)

select
    numbered.* exclude (_pnl, _apart, _group),
    case when is_hedged then 0 else figures.var end as var,
    case when is_hedged then 0 else figures.es end as es
from numbered
join figures using (_group)
