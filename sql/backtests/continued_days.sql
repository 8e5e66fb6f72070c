-- One row for each series, new or stored: the new days that its backtests and the league count. The warehouse forecasts
-- from every session, so every `horizon`-th scored forecast is clear of the one before.
with joined as (
    select
        stored_in, source, symbol, model, span, level, horizon,
        coalesce(days, []) as scored_days,
        coalesce(earlier.scored, 0) as earlier_scored,
        coalesce(earlier.n, 0) as earlier_n,
        coalesce(earlier.hits, []) as earlier_hits,
        coalesce(earlier.last_ret, 0) as earlier_ret,
        coalesce(earlier.days_left_out, 0) + coalesce(new.days_left_out, 0) as days_left_out,
        greatest(earlier.settled_origin, new.settled_origin) as settled_origin,
        if(days is null, earlier.pending_origin, new.pending_origin) as pending_origin,
        greatest(earlier.date, days[-1].date) as date,
        earlier.recent_dates,
        earlier.shared,
        earlier.shared_n,
        earlier.pinball_sum,
        earlier.fz0_sum
    from new_days as new
    full join backtest_sums as earlier using (stored_in, source, symbol, model, span, level, horizon)
),

rivalled as (
    select
        *,
        earlier_scored + len(scored_days) as scored,
        -- A new rival shares no earlier day, and one without new days shares no later one.
        bool_or(earlier_scored = 0 and len(scored_days) > 0) over rivals or shared is null as starts_afresh,
        bool_or(earlier_scored > 0 and len(scored_days) = 0) over rivals as lacks_rival
    from joined
    window rivals as (partition by source, symbol, span, level, horizon)
),

restarted as (
    select
        * replace (
            if(starts_afresh, 0, shared) as shared,
            if(starts_afresh, 0, shared_n) as shared_n,
            if(starts_afresh, 0, pinball_sum) as pinball_sum,
            if(starts_afresh, 0, fz0_sum) as fz0_sum
        ),
        list_filter(scored_days, lambda day: day.is_shared and not lacks_rival) as shared_days
    from rivalled
),

thinned as (
    select
        *,
        list_filter(scored_days, lambda day, i: (earlier_scored + i - 1) % horizon = 0) as days,
        list_filter(shared_days, lambda day, i: (shared + i - 1) % horizon = 0) as league_days
    from restarted
)

select
    * exclude (scored_days, earlier_scored, starts_afresh, lacks_rival, shared_days, league_days)
        replace (shared + len(shared_days) as shared),
    [day.date for day in league_days] as league_dates,
    [pinball_loss(day.ret, day.var, level) for day in league_days] as pinball,
    [fz0_loss(day.ret, day.var, day.es, level) for day in league_days] as fz0
from thinned
