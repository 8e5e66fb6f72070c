-- One row: the survey of a whole reading.
select
    coalesce(sum(rows), 0) as rows,
    count(*) as days,
    min(first_us) as first_us,
    max(last_us) as last_us,
    sum(content)::varchar as content,
    sum(columns('filled_'))
from survey
