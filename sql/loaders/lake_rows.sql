-- One row of a lake. What is constant within a file is looked up by the file's index, not parsed from its name.
select
    *,
    ([{first_seqs}]::bigint[])[file_index::bigint + 1] + file_row_number as lake_seq
    {keys}
from {scan}

-- Supplies the columns that none of these files has.
union all by name
select null::bigint as lake_seq {optional} where false
