-- One row for each contract and date. Of ticks, the first and last prices are medians of five, in case one is wrong.
with ordered as (
    select *, (ts_ns, load_id, seq) as position, in_hours and price is not null as counts
    from contract_ticks
    qualify {kind_rank} = min({kind_rank}) over (partition by date)
)

select
    date,
    symbol as contract,
    any_value(is_session) as is_session,
    if(
        any_value(kind) = 'bars',
        arg_min(coalesce(open, price), position) filter (counts),
        list_median(arg_min(price, position, 5) filter (counts))
    ) as open,
    if(
        any_value(kind) = 'bars',
        arg_max(price, position) filter (counts),
        list_median(arg_max(price, position, 5) filter (counts))
    ) as close,
    sum(size) as volume,
    min(us) as first_us,
    max(us) as last_us,
    max(last_trade) as last_trade
from ordered
group by date, symbol
order by date, symbol
