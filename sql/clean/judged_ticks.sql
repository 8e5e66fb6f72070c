-- One row for each tick, with its slot of the session and its status under the rules that need no
-- neighbours. The first rule that fails is the one recorded.
with described as (
    select
        *,
        us - bar_seconds * 1000000::bigint as bar_start_us,
        {kind} = 'trades' and {has_bad_condition} as has_bad_condition
    from ({ticks})
),

timed as (
    select
        *,
        case
            when is_daily then true
            when {kind} = 'bars' then
                us > open_us and bar_start_us < close_us
                -- A bar that runs far past the close has a later price, unless it is the session's own last stub.
                and (us - close_us <= close_us - bar_start_us or (bar_start_us - open_us) % (us - bar_start_us) = 0)
                and not coalesce(bar_start_us >= break_start_us and us <= break_end_us, false)
                -- A price stamped on the opening bell is the opening auction's.
                or stamp = 'end' and (us = open_us or us = break_end_us)
            when not coalesce({outside_hours}, false) then true
            -- A print that is marked as the closing auction's may come up to 15 minutes late.
            else {kind} = 'trades' and us between close_us and close_us + 900000000 and {is_closing_print}
        end as in_hours,
        case
            when open_us is null then 0
            when is_daily then minutes
            when us >= break_end_us
                then least(morning_minutes + 1 + greatest(instant - break_end_us, 0) // 60000000, minutes)
            else least(1 + greatest(instant - open_us, 0) // 60000000, morning_minutes)
        end as minute
    from described
)

select
    day,
    if(slot_minutes > 1, (minute + slot_minutes - 1) // slot_minutes, minute)::smallint as slot,
    ts_ns,
    load_id::integer as load_id,
    seq,
    enum_code(
        case
            when overlap_status is not null then overlap_status
            when is_bad_day then 'bad_day'::tick_status
            when open_us is null then 'no_session'::tick_status
            when {out_of_hours} and in_hours is not true then 'out_of_hours'::tick_status
            {tick_rules}
            else 'kept'::tick_status
        end
    ) as status,
    {values}
from timed
