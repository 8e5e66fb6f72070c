-- The first row of a positions file that cannot be read, with the cause and the cell.
with judged as (
    select
        seq,
        case
            when flaw is not null then [flaw, null]
            when day is null then ['the date is not valid', bad_date]
            when amount is null or not isfinite(amount) then ['the ' || $role || ' is not a number', coalesce(written, '')]
            else ['a ' || $role || ' cannot be a percentage', written]
        end as fault
    from position_rows
    where flaw is not null or day is null or amount is null or not isfinite(amount) or has_percent and $role != 'weight'
)

select seq, fault[1], fault[2] from judged order by seq limit 1
