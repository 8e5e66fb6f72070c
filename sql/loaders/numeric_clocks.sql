-- For times of day written as bare numbers: their most digits, and whether any cannot be [H]HMM[SS].
with times as (
    select regexp_extract({column}::varchar, '^\s*(\d+)(\.\d*)?\s*$', 1) as digits
    from ({fields})
    where flaw is null
)

select max(len(digits)), bool_or(regexp_matches(digits, '[6-9]\d(\d\d)?$'))
from times
