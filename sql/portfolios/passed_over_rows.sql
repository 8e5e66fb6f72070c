-- Deletes totals and empty lines. A row with a quantity or a weight is never one, as TOTAL may be a ticker.
delete from position_rows
where flaw is null
    and is_blank
    and (coalesce(trim(symbol), '') in ('', '--') or regexp_full_match(trim(symbol), $total))
returning seq
