-- One row for each symbol and day on which `quantail review` can settle a question.
with questions as (
    select symbol, date, move, coalesce(doubt, note) as question, doubt is null as is_counted
    from daily
    where source != 'portfolio' and (doubt is not null or note not in ('rebased', 'roll'))
    union all
    select symbol, date, null, format('a price of {:g}', price), false from unusable_days where price is not null
)

from questions qualify row_number() over (partition by symbol, date order by question) = 1
