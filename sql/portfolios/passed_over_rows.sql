-- Deletes totals and empty lines. A symbol with a quantity or a weight is never one, as TOTAL may be a ticker.
delete from position_rows
where flaw is null
    and case
        when coalesce(trim(symbol), '') in ('', '--') then is_blank or regexp_full_match(trim(bad_date), $total)
        else is_blank and regexp_full_match(trim(symbol), $total)
    end
returning seq
