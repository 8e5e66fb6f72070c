-- The files of a lake whose bars of a symbol overlap in time, where one of them is newly scanned.
with spans as (
    from ({coverage}) where kind = 'bars'
)

select distinct unnest([fresh.file, other.file])
from spans as fresh
join spans as other using (symbol, utc_day)
where list_contains({fresh}, fresh.file)
    and other.file != fresh.file
    and other.first_us < fresh.last_us
    and fresh.first_us < other.last_us
