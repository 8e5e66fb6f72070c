-- One row for each symbol and session with a price, beside the last one before it.
with numbered_days as (
    select calendar, date, next_session, count(open_us) over (partition by calendar order by date) as session_number
    from calendar_days
)

select
    stats.*,
    next_session,
    stops_early and next_date is null as is_incomplete,
    row_number() over by_date as position,
    (session_number - lag(session_number) over by_date)::integer as sessions,
    coalesce(contract != lag(contract) over by_date, false) as is_roll,
    -- No return spans two contracts. Without the new one's last close, it starts at the open.
    case
        when is_roll then coalesce(contract_previous_close, case when knows_open then open end)
        else lag(close) over by_date
    end as last_close,
    case when last_close > 0 then ln(price / last_close) end as price_move,
    ln(price / open) as session_move,
    case when not is_roll then ln(adj_factor / lag(adj_factor) over by_date) end as factor_move,
    lag(load_id) over by_date as last_load_id,
    load_id is not distinct from last_load_id
        and load_file is not distinct from lag(load_file) over by_date as is_same_download
from priced_sessions as stats
join task_symbols using (symbol)
join numbered_days using (calendar, date)
window by_date as (partition by symbol order by date)
