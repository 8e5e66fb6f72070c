with totals as (
    select
        symbol,
        event,
        level,
        count(*) as n,
        count(*) filter (var_breach) as var_breaches,
        count(*) filter (tar_breach) as tar_breaches,
        count(*) filter (var_breach and tar_breach) as joint_breaches,
        corr(var_breach::integer, tar_breach::integer) as of_breaches,
        corr(var, tar) as of_forecasts
    from event_outcomes
    group by symbol, event, level
)

select
    *,
    var_breaches::double * tar_breaches / n as expected_joint_breaches,
    case when isfinite(of_breaches) then of_breaches end as breach_correlation,
    case when isfinite(of_forecasts) then of_forecasts end as var_tar_correlation
from totals
