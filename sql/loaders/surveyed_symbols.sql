-- One row for each symbol: the survey of all its days.
select
    symbol,
    sum(rows), sum(bad), sum(naive), sum(only_bids), sum(only_asks), min(first_ns), max(last_ns), max(touched)
from surveyed_days
group by symbol
