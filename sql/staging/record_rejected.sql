insert into rejected
select day, ts_ns, load_id, seq, price, fate, $kind
from cleaned
where fate > enum_code('merged'::fate)
