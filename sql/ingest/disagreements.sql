-- One row for each symbol: the first stamp at which a new load contradicts an earlier one, in the time that both cover.
with row_counts as (
    select
        earlier_id, later_id, symbol, kind, utc_day, venue, ts_ns, price, size,
        any_value(us in (from_us, to_us)) as at_edge,
        count(*) filter (is_new) as new_rows,
        count(*) filter (not is_new) as earlier_rows
    from ({shared_rows})
    where not (kind = 'bars' and list_contains($rebased::varchar[], symbol))
    group by all
),

stamps as (
    select
        *,
        bool_or(new_rows > earlier_rows) over same_stamp and bool_or(earlier_rows > new_rows) over same_stamp as differs,
        -- Files of different venues, or one that fills a hole in the other, do not overlap at all.
        sum(new_rows) over same_feed > 0 and sum(earlier_rows) over same_feed > 0 as both_have_rows
    from row_counts
    window
        same_stamp as (partition by earlier_id, later_id, symbol, kind, venue, ts_ns),
        same_feed as (partition by earlier_id, later_id, symbol, kind, venue, utc_day)
)

select
    earlier_id,
    symbol,
    strftime(make_timestamp(ts_ns // 1000), '%Y-%m-%d %H:%M:%S.%g'),
    -- A changed row is both one too many in the new load and one too few.
    greatest(count(*) filter (new_rows > earlier_rows) over (), count(*) filter (new_rows < earlier_rows) over ())
from stamps
-- A download may lack a bar, or start amid the trades of one stamp, and still agree.
where differs or kind != 'bars' and both_have_rows and not at_edge and new_rows != earlier_rows
qualify row_number() over (partition by symbol order by ts_ns, earlier_id) = 1
order by ts_ns, symbol
