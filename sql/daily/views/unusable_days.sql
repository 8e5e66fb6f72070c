-- One row for each symbol and session that has rows but no close, or many prices at or below zero.
select symbol, date, non_positive_price as price, bad_day > 0 as is_reviewed
from data_quality
where no_session = 0 and (
    -- Rows outside the hours say nothing of the session: it may not have opened yet.
    late_start_minutes is null and rejected > out_of_hours + replaced + duplicate
    -- A few such prices among many are bad ticks.
    or non_positive_price < 0 and non_positive >= greatest(5, 0.02 * (kept + merged))
)
