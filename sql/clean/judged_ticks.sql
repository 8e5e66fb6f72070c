-- One row for each tick, with its status under the rules that need neither its neighbours nor the session's hours.
with described as (
    select *, {has_codes} and {kind} = 'trades' and {has_bad_condition} as has_bad_condition from ({ticks})
)

select
    {columns},
    (
        case when overlap_status is not null then overlap_status {tick_rules} else 0 end
        + if({has_codes} and {kind} = 'trades' and {is_closing_print}, {closing_print}, 0)
    )::utinyint as status
from described
