-- One row for each bar of a user's ticks. A symbol's last session is cut short as in the view `bars`.
{ticks},

day_bars as materialized (
    select symbol, date, unnest(quantail_bars(symbol, date, {arguments}, $options)) from day_ticks
),

shown_days as (
    select
        * exclude (slots, last_slot),
        case
            when date = max(date) over (partition by symbol) and minutes - last_slot * slot_minutes >= 5
                then slots[:last_slot]
            else slots
        end as slots
    from day_bars
)

select * exclude (slot)
from ({bars})
