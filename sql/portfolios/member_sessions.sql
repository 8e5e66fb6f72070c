-- One row for each member of a portfolio and session with a price, with what its splits and dividends have added.
with sessions as (
    select member, symbol, date, open_us, close_us, stats.* exclude (symbol, date)
    from session_stats as stats
    join members using (symbol)
    join calendar_days using (calendar, date)
    where close is not null
),

adjustments as (
    select sessions.symbol, sessions.date, product(split) as split, sum(dividend) as dividend
    from actions
    asof join sessions on actions.symbol = sessions.symbol and actions.date <= sessions.date
    group by all
)

select
    member,
    symbol,
    date,
    open_us,
    close_us,
    daily.open,
    sessions.close,
    slot_minutes,
    sessions.counts_ticks,
    sessions.volume is not null as has_volume,
    case when status = 'incomplete' then close_us - early_stop_minutes * 60000000::bigint end as stops_us,
    status in ('suspect', 'after a suspect day') as is_suspect,
    count(*) filter (is_suspect) over so_far as suspect_days,
    min(if(daily.open is null, close_us, open_us)) over so_far as first_price_us,
    product(coalesce(split, 1)) over so_far as split_factor,
    product(coalesce(split * (1 + dividend / sessions.close), 1)) over so_far as growth_factor
from sessions
join daily using (symbol, date)
left join adjustments using (symbol, date)
window so_far as (partition by member order by date)
