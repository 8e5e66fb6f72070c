-- One row for each sampled symbol: the days that its run took, against the same days as they are now.
with now as (
    select symbol, date, ret, a, b, g, h
    from gh_fits
    join daily using (symbol, date)
    semi join dqf_runs using (symbol)
    where h is not null
),

compared as (
    select
        symbol,
        date,
        (taken.ret is null) != (now.ret is null)
        or (taken.h is null) != (now.h is null)
        or greatest(
            abs(taken.ret - now.ret),
            abs(taken.a - now.a),
            abs(taken.b / now.b - 1),
            abs(taken.g - now.g),
            abs(taken.h - now.h)
        ) > 1e-9 as differs,
        max(taken.date) over (partition by symbol) as last_date
    from dqf_days as taken
    full join now using (symbol, date)
),

counts as (
    select
        symbol,
        origin,
        converged,
        count(*) filter (differs and date between first_date and last_date) as changed_days,
        min(date) filter (differs and date between first_date and last_date) as first_changed,
        count(*) filter (date > last_date) as later_days
    from dqf_runs
    left join compared using (symbol)
    group by symbol, origin, converged
)

select
    *,
    case
        when changed_days > 0 then 'its days have changed'
        when not converged then 'not converged'
        when later_days > 0 then 'later days have come'
        else 'ok'
    end as status
from counts
