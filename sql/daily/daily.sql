-- One row for each symbol and session with a price. The status says why a return is missing.
with sessions as (
    select
        stats.*,
        previous_session,
        next_session,
        stops_early and next_date is null as is_incomplete,
        lag(date) over by_date as previous_date,
        lag(close) over by_date as previous_close,
        lag(wrong_level and abs(ln(close / open)) > ln(1.5)) over by_date as follows_wrong_close,
        -- A daily bar without an open cannot be split into overnight and session returns.
        slots > 1 or has_open as knows_open
    from ({priced_sessions}) as stats
    join task_symbols using (symbol)
    join calendar_days using (calendar, date)
    window by_date as (partition by symbol order by date)
),

-- An action that falls on a day without prices takes effect on the next day with one.
adjustments as (
    select sessions.symbol, sessions.date, product(split) as split, sum(dividend) as dividend
    from actions
    asof join sessions on actions.symbol = sessions.symbol and actions.date <= sessions.date
    group by all
),

moves as (
    select
        *,
        ln(coalesce(split, 1) * (close + coalesce(dividend, 0)) / previous_close) as move,
        ln(close / open) as session_move,
        exp(abs(move - session_move)) as overnight_ratio
    from sessions
    left join adjustments using (symbol, date)
),

judged as (
    select
        *,
        case
            when is_incomplete then 'incomplete'
            when wrong_level then 'suspect'
            when previous_date is null then 'first session'
            when previous_date is distinct from previous_session then 'after a gap'
            when follows_wrong_close then 'after a suspect day'
            when looks_like_split(overnight_ratio) and not is_real_move then 'suspect'
            else 'ok'
        end as status
    from moves
)

select
    symbol,
    date,
    source,
    case when knows_open then open end as open,
    case when not is_incomplete then close end as close,
    case when status = 'ok' then move end as ret,
    case when knows_open and not is_incomplete and not wrong_level then session_move end as session_ret,
    case when knows_open and status = 'ok' then move - session_move end as overnight_ret,
    rv,
    status,
    case when not is_incomplete then move end as move,
    volume,
    n_ticks,
    counts_ticks,
    slot_minutes as bar_minutes,
    bipower,
    medrv,
    rv_down,
    rv_up,
    quarticity,
    rv_kernel,
    jump_statistic,
    jump_p_value,
    next_session,
    case
        when status != 'suspect' then null
        when wrong_level then 'wrong price level'
        when split != 1 then 'the recorded split does not fit'
        else 'unrecorded split'
    end as suspicion
from judged
left join day_measures using (symbol, date)
