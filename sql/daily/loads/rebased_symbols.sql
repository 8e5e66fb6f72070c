-- One row for each symbol whose new bars differ from the stored ones by one constant factor, as after a vendor has
-- adjusted its history. Bars from the ex-date on may be equal. A correction does not look like this.
with compared as (
    select
        symbol,
        us,
        bar_seconds,
        later.price,
        earlier.price as earlier_price,
        ln(later.price / earlier.price) as difference,
        case
            when later.open != later.price and later.open * earlier.open > 0 then ln(later.open / earlier.open)
        end as at_open
    from (from ({shared_rows}) where is_new and kind = 'bars' and price > 0) as later
    join (from ({shared_rows}) where not is_new and kind = 'bars' and price > 0) as earlier
        using (earlier_id, symbol, bar_seconds, us)
    qualify us <= max(us) filter (difference != 0) over (partition by symbol)
)

select symbol, exp(median(difference)) as factor
from compared
group by symbol
having
    case
        when max(us) - min(us) >= 86400000000 and min(price) < max(price) and min(earlier_price) < max(earlier_price)
            then max(difference) - min(difference)
        when min(bar_seconds) >= 86400 then max(abs(at_open - difference)) + max(difference) - min(difference)
    end < least(rounding_error(least(min(price), min(earlier_price))), abs(median(difference)) / 4)
    and not looks_like_unit_change(median(difference))
order by symbol
