-- One row for each symbol with a faulty high or low among its last 20 days.
select distinct
    symbol,
    'range' as topic,
    format('the high or low is missing or implausible on {} of the last 20 days, and was not used as given', faulty_ranges) as warning
from last_forecasts
where faulty_ranges > 0
