-- One malformed row.
select seq::bigint as line, cause::varchar as cause, text::varchar as text
from ({rows})
where cause is not null
order by line
