with whole_sample as (
    select symbol, event, level, seq as position, var_breach, tar_breach from event_outcomes
)

from event_tests('whole_sample')
