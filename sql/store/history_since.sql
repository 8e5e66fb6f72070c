-- The earliest date from which the symbol-days fit the limit. The newest date always stays.
with days_from as (
    select date, sum(count(*)) over (order by date desc) as symbol_days from {daily} group by date
)

select coalesce(min(date) filter (symbol_days <= {most}), max(date)) from days_from
