-- One row for each line of a wide table and symbol that has a price on it. A line that cannot be split gives one row.
with cells as (
    select seq as line, text as whole_line, flaw, unnest(range({count})) as position, {cells} from ({fields})
),

renamed as (
    select line, position, if(flaw is null, null, whole_line) as whole_line, flaw, {renamed} from cells
)

select
    line * {count} + position as seq,
    coalesce(whole_line, concat_ws(',', {text})) as text,
    * exclude (line, position, whole_line)
from renamed
where if(flaw is null, {has_price}, position = 0)
