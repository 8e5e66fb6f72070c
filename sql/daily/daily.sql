-- One row for each symbol and session with a price. Its move is in one of ret, gap_ret and doubtful_ret.
with {steps}

select
    symbol,
    date,
    source,
    case when knows_open then open end as open,
    case when not is_incomplete then close end as close,
    case when status = 'ok' then move end as ret,
    case when knows_open and not is_incomplete and not wrong_level then session_move end as session_ret,
    case
        when knows_open and status = 'ok' and not (is_roll and contract_previous_close is null) then overnight_move
    end as overnight_ret,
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
    case when has_range then greatest(high, open, close) end as high,
    case when has_range then least(low, open, close) end as low,
    measure,
    case when status = 'after a gap' and doubt is null then move end as gap_ret,
    case when sessions > 1 and not is_incomplete then sessions end as gap_sessions,
    doubtful_ret,
    doubt,
    note,
    case when by_differences and not is_incomplete then split * (close + dividend) - last_close end as change,
    case
        when by_differences or basis_move is null and vendor_adjustment = 0 then last_close
        else split * (close + dividend) / exp(move)
    end as previous_close,
    split,
    dividend,
    next_session
from judged_sessions
left join day_measures using (symbol, date)
