-- One row for each forecast as it was first published, with the outcome as the data now has it.
select
    issued_log.*,
    case
        when horizon > 1 then ten_day_returns.ret
        when span = 'close_to_close' then daily.ret
        when daily.status != 'suspect' then daily.session_ret
    end as ret,
    'ok' as status
from issued_log
left join daily using (symbol, date)
left join ten_day_returns using (symbol, date)
