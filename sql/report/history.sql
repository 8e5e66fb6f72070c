-- One row for each symbol and level: the days drawn, as lists.
with sorted as (
    select symbol, level, list_sort(list({day: date - date '1970-01-01', gain: gain, var: var, es: es})) as days
    from drawn
    where date is not null
    group by symbol, level
    having count(var) > 1
)

select
    symbol,
    level,
    [one.day for one in days] as days,
    [one.gain for one in days] as gain,
    [one.var for one in days] as var,
    [one.es for one in days] as es
from sorted
order by level
