-- One row for each limit that is exceeded at the last close, and for each reason why figures are provisional.
with latest_limits as (
    from limit_usage qualify origin = max(origin) over (partition by portfolio)
),

findings as (
    select portfolio as symbol, 1 as rank, format('the limit {} is exceeded', name) as finding
    from latest_limits
    where is_exceeded
    union
    select symbol, 2, 'provisional: ' || provisional from latest_risk where provisional is not null
)

select list(symbol order by symbol) as symbols, finding
from findings
where symbol = coalesce($name, symbol)
group by rank, finding
order by rank, symbols
