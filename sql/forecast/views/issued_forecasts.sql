-- One row for each forecast as it was first published, with the outcome as the data now has it.
-- A move across k sessions is divided by the root of k, since the published figure was for one.
with gaps as (
    select symbol, date as reopening, gap_ret / sqrt(gap_sessions) as ret, change / sqrt(gap_sessions) as change
    from daily
    where gap_ret is not null or (change is not null and gap_sessions > 1)
),

origins_of_gaps as (
    select gaps.symbol, daily.date as origin, gaps.ret, gaps.change
    from gaps
    asof join daily on daily.symbol = gaps.symbol and daily.date < reopening
),

of_portfolios as (
    select symbol, model, level, horizon, origin, ret from forecasts where model = 'scenarios'
)

select
    issued_log.* exclude (var_points, es_points),
    case
        when model = 'scenarios' then of_portfolios.ret
        when horizon > 1 then ten_day_returns.ret
        when span = 'close_to_close' then coalesce(origins_of_gaps.ret, daily.ret)
        when daily.status != 'suspect' then daily.session_ret
    end as ret,
    'ok' as status,
    var_points,
    es_points,
    case when var_points is not null then coalesce(origins_of_gaps.change, daily.change) end as change
from issued_log
left join daily using (symbol, date)
left join ten_day_returns using (symbol, date)
left join origins_of_gaps using (symbol, origin)
left join of_portfolios using (symbol, model, level, horizon, origin)
