-- One row for each tick, with its slot of the session and its fate under the rules that need no
-- neighbours. The first rule that fails is the one recorded.
with described as (
    select
        *,
        us - bar_seconds * 1000000::bigint as bar_start_us,
        case condition_scheme
            when 'lean' then try_cast('0x' || condition as bigint)
        end as lean_flags
    from ({ticks})
),

timed as (
    select
        *,
        case
            when is_daily then true
            when $kind = 'bars' then
                us > open_us and bar_start_us < close_us
                -- A bar that runs far past the close has a later price, unless it is the session's own last stub.
                and (us - close_us <= close_us - bar_start_us or (bar_start_us - open_us) % (us - bar_start_us) = 0)
                and not coalesce(bar_start_us >= break_start_us and us <= break_end_us, false)
                -- A price stamped on the opening bell is the opening auction's.
                or stamp = 'end' and (us = open_us or us = break_end_us)
            when us < open_us then false
            when us <= close_us + $closing_us then
                not coalesce(us > break_start_us + $closing_us and us < break_end_us, false)
            -- A print that is marked as the closing auction's may come up to 15 minutes late.
            else $kind = 'trades' and us <= close_us + 900000000
                and coalesce(lean_flags & 128 > 0, condition_scheme = 'taq' and contains(condition, '6'))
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
            when overlap_fate is not null then overlap_fate
            when is_bad_day then 'bad_day'::fate
            when open_us is null then 'no_session'::fate
            when $out_of_hours and in_hours is not true then 'out_of_hours'::fate
            when (price > 0 and ($kind != 'quotes' or bid > 0 and ask > 0)) is not true then 'non_positive'::fate
            when $negative_size and size < 0 then 'negative_size'::fate
            when venue != $venue::varchar then 'venue'::fate
            when $correction and correction != 0 then 'correction'::fate
            when $condition and $kind = 'trades' and case condition_scheme
                when 'lean' then lean_flags & $bad_lean_flags > 0
                when 'taq' then regexp_matches(condition, $bad_conditions)
            end then 'condition'::fate
            when $crossed and $kind = 'quotes' and bid > ask then 'crossed'::fate
            else 'kept'::fate
        end
    ) as fate,
    {values}
from timed
