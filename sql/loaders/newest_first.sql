-- Whether most symbols have their newest row first.
with symbols as (
    select arg_min(wall_ns, seq) > arg_max(wall_ns, seq) as newest_first
    from ({rows})
    where cause is null
    group by symbol
)

select avg(newest_first::integer) > 0.5 from symbols
