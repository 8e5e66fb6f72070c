-- One row for each series in `typed_rows`: its scored days in order, and how far its other rows are settled. A row is
-- settled once its outcome is due, whether or not it could be scored.
with listed as (
    select
        stored_in, source, symbol, model, span, level, horizon,
        max(origin) as last_origin,
        list({date: date, origin: origin, breach: breach, is_shared: is_shared, ret: ret, var: var, es: es}) as days
    from typed_rows
    group by all
),

parted as (
    select
        * replace (scored_in_order(days, symbol, level) as days),
        list_filter(days, lambda day: day.breach is null and day.date <= last_origin) as left_out,
        list_filter(days, lambda day: day.breach is null and coalesce(day.date > last_origin, true)) as pending
    from listed
)

select
    * exclude (last_origin, left_out, pending),
    len(left_out) as days_left_out,
    greatest(days[-1].origin, list_max([day.origin for day in left_out])) as settled_origin,
    list_min([day.origin for day in pending]) as pending_origin
from parted
