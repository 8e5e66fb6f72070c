-- One row for each series in `typed_rows` or in the earlier sums: its further days, as the backtests and the league count
-- them. The warehouse forecasts from every session, so every `horizon`-th scored forecast is clear of the one before.
with listed as (
    select
        stored_in, source, symbol, model, span, level, horizon,
        max(origin) as last_origin,
        count(*) filter (breach is null and date <= symbols_last_origin) as days_left_out,
        list({{date: date, origin: origin, breach: breach, is_shared: is_shared, ret: ret, var: var, es: es}}) as all_days
    from typed_rows
    group by all
),

joined as (
    select
        stored_in, source, symbol, model, span, level, horizon,
        greatest(earlier.last_origin, listed.last_origin) as last_origin,
        coalesce(earlier.days_left_out, 0) + coalesce(listed.days_left_out, 0) as days_left_out,
        coalesce(all_days, []) as all_days,
        coalesce(scored_places(listed.all_days, symbol, level), []) as places,
        coalesce(scored, 0) as earlier_scored,
        coalesce(n, 0) as earlier_n,
        coalesce(hits, []) as earlier_hits,
        coalesce(last_ret, 0) as earlier_ret,
        recent_dates, shared, shared_n, pinball_sum, fz0_sum
    from listed
    full join {earlier} as earlier using (stored_in, source, symbol, model, span, level, horizon)
),

rivalled as (
    select
        *,
        -- A new rival shares no earlier day, and one without further days shares no later one.
        bool_or(earlier_scored = 0 and len(places) > 0) over rivals or shared is null as league_restarts,
        bool_or(earlier_scored > 0 and len(places) = 0) over rivals as lacks_rival
    from joined
    window rivals as (partition by source, symbol, span, level, horizon)
),

restarted as (
    select
        * replace (
            if(league_restarts, 0, shared) as shared,
            if(league_restarts, 0, shared_n) as shared_n,
            if(league_restarts, 0, pinball_sum) as pinball_sum,
            if(league_restarts, 0, fz0_sum) as fz0_sum
        ),
        list_filter(places, lambda place: all_days[place].is_shared and not lacks_rival) as shared_places
    from rivalled
),

thinned as (
    select
        *,
        list_select(all_days, list_filter(places, lambda _, i: (earlier_scored + i - 1) % horizon = 0)) as days,
        list_select(all_days, list_filter(shared_places, lambda _, i: (shared + i - 1) % horizon = 0)) as league_days
    from restarted
)

select
    * exclude (all_days, places, earlier_scored, league_restarts, lacks_rival, shared_places, league_days)
        replace (shared + len(shared_places) as shared),
    earlier_scored + len(places) as scored,
    [pinball_loss(day.ret, day.var, level) for day in league_days] as pinball,
    [fz0_loss(day.ret, day.var, day.es, level) for day in league_days] as fz0
from thinned
