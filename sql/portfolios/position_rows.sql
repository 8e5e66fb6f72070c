-- One row for each row of a positions file. Rows that differ only in date and amount have the same `line_key`.
with cells as (
    select
        seq,
        flaw,
        ({day})::bigint as day,
        ({amount})::double as stated,
        case when stated is null then {is_blank} or trim({written}::varchar) = '--' else false end as is_blank,
        case when is_blank then ({value})::double end as market_value,
        ({factor})::double as factor,
        coalesce(contains({written}::varchar, '%'), false) as has_percent,
        {written}::varchar as written,
        case when day is null then coalesce({date}::varchar, '') end as bad_date,
        {texts}
    from (select *{steps} from ({rows}))
)

select
    * exclude (stated, market_value),
    coalesce(stated, market_value) as amount,
    market_value is not null as is_value,
    hash(hash({text_names}, is_value)) as line_key
from cells
