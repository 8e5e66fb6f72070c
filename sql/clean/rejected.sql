-- One row for each rejected tick of one kind.
select day, ts_ns, load_id, seq, price, status, $kind as kind
from cleaned
where status > enum_code('merged'::tick_status)
