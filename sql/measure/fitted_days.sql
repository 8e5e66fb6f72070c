-- The days, each with the g-and-h distribution of its one-minute returns, if it has such.
with fits as materialized (
    select day, gh_fit_path(path) as fit
    from day_paths
    semi join (from days where slot_minutes = 1 and problem is null) using (day)
)

from days
left join fits using (day)
