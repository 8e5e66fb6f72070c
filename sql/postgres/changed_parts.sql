-- DuckDB. One row for each part of a relation, here or in PostgreSQL, and whether the two differ.
with own_parts as (
    select
        {part} as part,
        {month} as month,
        count(*) as rows,
        -- The outer hash mixes in the last column, which the inner one only xors.
        (sum(hash(hash({columns}))) % 9223372036854775807)::bigint as fingerprint
    from {rows}
    group by all
)

select
    part,
    month,
    coalesce(rows, 0) as rows,
    own_parts.fingerprint,
    sent_parts.fingerprint is not null as was_sent,
    own_parts.fingerprint is distinct from sent_parts.fingerprint as differs
from own_parts
full join sent_parts using (part, month)
