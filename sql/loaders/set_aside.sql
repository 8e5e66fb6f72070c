-- One malformed row. A line of a wide table may have several causes.
select
    (seq // {rows_a_line})::bigint as line,
    string_agg(distinct cause, '; ' order by cause) as cause,
    string_agg(text, '; ' order by seq) as text
from ({rows})
where cause is not null
group by line
order by line
