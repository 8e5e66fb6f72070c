-- One row for each series of `forecast_rows`, and side of its symbol's checkpoint.
with names as (
    select distinct series, stored_in, source, symbol, model, span, level, horizon from typed_rows
),

counts as (
    select series, is_settled, max(origin) as last_origin, count(breach) as further_scored from forecast_rows group by all
),

unscored as (
    select series, is_settled, list(date) as dates from forecast_rows where breach is null group by all
),

named as (
    select *, max(last_origin) over (partition by symbol) as symbols_last_origin
    from counts
    join names using (series)
    left join unscored using (series, is_settled)
)

select
    * exclude (dates, symbols_last_origin),
    coalesce(len(list_filter(dates, lambda day: day <= symbols_last_origin)), 0) as days_left_out
from named
