-- One row for each of a portfolio's breaches and its largest gains and losses by position, with the sum of them all.
with by_position as (
    select opened.symbol, horizon, origin, position, sum(pnl) as pnl
    from opened
    join holdings on holdings.symbol = opened.symbol and holdings.date > origin and holdings.date <= opened.date
    where pnl != 0
    group by all
)

select *, sum(pnl) over breach as total, count(*) over breach as positions
from by_position
window breach as (partition by symbol, horizon, origin)
qualify row_number() over (breach order by abs(pnl) desc, position) <= getvariable('positions')
order by pnl, position
