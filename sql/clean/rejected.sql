-- One row for each rejected tick of one kind.
select day, ts_ns, load_id, seq, price, fate, $kind as kind
from cleaned
where fate > enum_code('merged'::fate)
