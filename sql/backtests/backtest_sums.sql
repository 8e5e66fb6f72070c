-- One row for each series in `days`: the sums of its further days, added to the earlier ones.
with series_days as not materialized (
    select
        stored_in, source, symbol, model, span, level, horizon, days,
        coalesce(n, 0) as earlier_n,
        coalesce(hits, []) as earlier_hits,
        coalesce(last_ret, 0) as earlier_ret
    from {days}
    left join {earlier} using (stored_in, source, symbol, model, span, level, horizon)
),

further as materialized (
    from sums_of_days('series_days')
),

-- Lists are slow to aggregate, so they are joined below.
numbers as (
    select
        stored_in, source, symbol, model, span, level, horizon,
        min(first_date) as first_date,
        max(last_date) as last_date,
        sum(n)::bigint as n,
        coalesce(bool_and(has_es) filter (n > 0), false) as has_es,
        sum(squared_margin * n) / nullif(sum(n), 0) as squared_margin,
        sum(columns(* exclude (
            stored_in, source, symbol, model, span, level, horizon, first_date, last_date, n, hits, repeats, residuals,
            five_lag_sums, four_lag_sums, has_es, squared_margin, date, scored, days_left_out, last_origin, last_ret,
            recent_dates, shared, shared_n, pinball_sum, fz0_sum
        )))
    from (from {earlier} union all by name from further)
    group by stored_in, source, symbol, model, span, level, horizon
),

ends as (
    select
        * exclude (days, pinball, fz0),
        [day.date for day in days[-250:]] as last_dates,
        days[-1].ret as last_ret,
        len(pinball) as shared_n,
        coalesce(list_sum(pinball), 0) as pinball_sum,
        case when list_count(fz0) = len(fz0) then coalesce(list_sum(fz0), 0) end as fz0_sum
    from {days}
)

select
    numbers.*,
    list_concat(earlier.hits, further.hits) as hits,
    list_concat(earlier.repeats, further.repeats) as repeats,
    list_sort(list_concat(earlier.residuals, further.residuals)) as residuals,
    added_cells(earlier.five_lag_sums, further.five_lag_sums) as five_lag_sums,
    added_cells(earlier.four_lag_sums, further.four_lag_sums) as four_lag_sums,
    checkpoint_date as date,
    ends.scored,
    ends.days_left_out,
    ends.last_origin,
    coalesce(ends.last_ret, earlier.last_ret, 0) as last_ret,
    list_concat(earlier.recent_dates, last_dates)[-250:] as recent_dates,
    earlier_shared + further_shared as shared,
    if(starts_league, 0, earlier.shared_n) + ends.shared_n as shared_n,
    if(starts_league, 0, earlier.pinball_sum) + ends.pinball_sum as pinball_sum,
    if(starts_league, 0, earlier.fz0_sum) + ends.fz0_sum as fz0_sum
from numbers
join checkpoints using (symbol)
join further using (stored_in, source, symbol, model, span, level, horizon)
join ends using (stored_in, source, symbol, model, span, level, horizon)
left join {earlier} as earlier using (stored_in, source, symbol, model, span, level, horizon)
