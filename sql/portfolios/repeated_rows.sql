-- How many rows of a positions file repeat an earlier one, and the last such row with the one that it repeats.
with copies as (
    select count(*) - 1 as repeats, max(seq) as again, min(seq) as first
    from position_rows
    where amount != 0
    group by line_key, day, amount
    having count(*) > 1
)

select coalesce(sum(repeats), 0), max(again), arg_max(first, again) from copies
