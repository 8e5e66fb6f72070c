-- One row for each portfolio with something to know of its positions, and one for each that is over a limit.
with last_days as (
    select symbol as portfolio, max(date) as origin from position_shares group by all
)

select symbol, 'positions' as topic, string_agg(note, '; ' order by note) as warning
from portfolio_notes
where kind = 'warning'
group by symbol
union all
select portfolio, 'limits', 'over its limit: ' || string_agg(name, ', ' order by name)
from limit_usage
join last_days using (portfolio, origin)
where is_exceeded
group by portfolio
