-- One row for each symbol and day: the g-and-h distribution of its one-minute returns.
-- `quantiles` is not published: the rivals and the scoring of quantile forecasts read it.
with fits as materialized (
    select day, gh_fit_path(path) as fit
    from day_paths
    semi join (from days where slot_minutes = 1 and problem is null) using (day)
)

select
    symbol,
    date,
    fit.a as a,
    fit.b as b,
    fit.g as g,
    fit.h as h,
    fit.minutes as minutes,
    coalesce(problem, fit.status, 'no one-minute prices') as status,
    fit.quantiles as quantiles
from days
left join fits using (day)
order by day
