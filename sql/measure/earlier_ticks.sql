-- One row for each task, symbol and minute of the session: the ticks on all days before the task's first.
-- It goes on from the symbol's stored running sum, where that still stands.
with counted_days as (
    select stats.symbol, stats.date
    from ({session_stats}) as stats
    left join (select distinct symbol, date from stored_sums) as stored using (symbol)
    where counts_ticks and coalesce(stats.date > stored.date, true)
),

next_tasks as (
    select counted_days.symbol, counted_days.date, first_date
    from counted_days
    asof join task_starts on counted_days.symbol = task_starts.symbol and counted_days.date < task_starts.first_date
),

between_tasks as (
    select symbol, first_date, minute, sum(n_ticks) as ticks
    from ({bars})
    join next_tasks using (symbol, date)
    group by all
    union all
    select symbol, date, minute, ticks from stored_sums
)

select task, task_starts.symbol, task_starts.first_date - 1 as date, minute, sum(ticks)::bigint as ticks
from task_starts
join between_tasks
    on task_starts.symbol = between_tasks.symbol and between_tasks.first_date <= task_starts.first_date
group by all
