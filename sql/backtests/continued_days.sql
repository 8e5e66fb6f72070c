-- One row for each series in `typed_rows` or in the earlier sums: its further days, as the backtests and the league count
-- them. The warehouse forecasts from every session, so every `horizon`-th scored forecast is clear of the one before.
with listed as (
    select
        stored_in, source, symbol, model, span, level, horizon,
        max(origin) as last_origin,
        sum((breach is null and date <= symbols_last_origin)::integer)::bigint as days_left_out,
        count(breach) as further,
        list({{date: date, origin: origin, breach: breach, ret: ret, var: var, es: es}}) as all_days,
        -- Days that are not scored sort last.
        list(case when breach is not null then date end) as scored_dates,
        list(is_shared) as are_shared
    from typed_rows
    group by all
),

joined as materialized (
    select
        stored_in, source, symbol, model, span, level, horizon,
        greatest(earlier.last_origin, listed.last_origin) as last_origin,
        coalesce(earlier.days_left_out, 0) + coalesce(listed.days_left_out, 0) as days_left_out,
        coalesce(all_days, []) as all_days,
        coalesce(are_shared, []) as are_shared,
        coalesce(list_grade_up(scored_dates, 'asc', 'nulls last')[:further], []) as places,
        coalesce(scored, 0) as earlier_scored,
        coalesce(n, 0) as earlier_n,
        coalesce(hits, []) as earlier_hits,
        coalesce(last_ret, 0) as earlier_ret,
        recent_dates, shared, shared_n, pinball_sum, fz0_sum
    from listed
    full join {earlier} as earlier using (stored_in, source, symbol, model, span, level, horizon)
),

-- A new rival shares no earlier day, and one without further days shares no later one.
contests as (
    select
        source, symbol, span, level, horizon,
        bool_or(earlier_scored = 0 and len(places) > 0) as has_new_rival,
        bool_or(earlier_scored > 0 and len(places) = 0) as lacks_rival
    from joined
    group by all
),

restarted as (
    select
        joined.* replace (
            if(has_new_rival or shared is null, 0, shared) as shared,
            if(has_new_rival or shared is null, 0, shared_n) as shared_n,
            if(has_new_rival or shared is null, 0, pinball_sum) as pinball_sum,
            if(has_new_rival or shared is null, 0, fz0_sum) as fz0_sum
        ),
        if(lacks_rival, [], list_where(places, list_select(are_shared, places))) as shared_places
    from joined
    join contests using (source, symbol, span, level, horizon)
),

thinned as (
    select
        *,
        list_select(all_days, places[1 + (horizon - earlier_scored % horizon) % horizon:len(places):horizon]) as days,
        list_select(
            all_days, shared_places[1 + (horizon - shared % horizon) % horizon:len(shared_places):horizon]
        ) as league_days
    from restarted
)

select
    * exclude (all_days, are_shared, places, earlier_scored, shared_places, league_days)
        replace (shared + len(shared_places) as shared),
    earlier_scored + len(places) as scored,
    [pinball_loss(day.ret, day.var, level) for day in league_days] as pinball,
    [fz0_loss(day.ret, day.var, day.es, level) for day in league_days] as fz0
from thinned
