-- One row for each day and status among the ticks of one kind.
select
    day,
    $kind as kind,
    enum_range(null::tick_status)[status + 1] as status,
    count(*) as row_count,
    sum(if(isnan(size), null, size)) as size,
    arg_min({open}, position) as open,
    arg_min(price, position) as first_price,
    not bool_or(isnan({trade_count})) as counts_ticks
from cleaned
group by day, cleaned.status
