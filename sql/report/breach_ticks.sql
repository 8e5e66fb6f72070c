-- One row for each rejected tick within hours of a breach that opens, from the farthest from the close, up to a limit.
-- A portfolio has those of the symbols that it held.
with held as (
    select opened.symbol, horizon, origin, position as member, holdings.date
    from opened
    join holdings on holdings.symbol = opened.symbol and holdings.date > origin and holdings.date <= opened.date
    union
    select symbol, horizon, origin, symbol, date from opened
),

with_rejections as (
    select held.*, close, rejected - out_of_hours as rejected
    from held
    join data_quality on (data_quality.symbol, data_quality.date) = (member, held.date)
    left join daily on (daily.symbol, daily.date) = (member, held.date)
    where rejected > out_of_hours
)

select
    with_rejections.symbol,
    horizon,
    origin,
    member,
    ticks.date,
    epoch(ts) as seconds,
    strftime(ts, '%H:%M:%S') as time,
    price,
    rule,
    count(*) over breach as total
from with_rejections
join rejected_ticks as ticks on ticks.symbol = member and ticks.date = with_rejections.date
where rule != 'out_of_hours'
window breach as (partition by with_rejections.symbol, horizon, origin)
qualify row_number() over (breach order by abs(price / close - 1) desc nulls last, load_id, seq) <= getvariable('ticks')
order by ts, load_id, seq
