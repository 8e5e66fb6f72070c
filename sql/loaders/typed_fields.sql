-- One row of a Parquet file or a lake, with its columns renamed c0, c1, ...
select
    {seq} as seq,
    concat_ws(',', {text}) as text,
    null::varchar as flaw,
    {fields}
from {relation}
