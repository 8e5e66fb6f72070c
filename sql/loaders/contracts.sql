-- The rows of a file of futures, each under its contract's name, with the series that it belongs to as `root`.
with named as (
    select *, nullif(nullif(trim(contract), ''), symbol) as code from ({rows})
)

select * exclude (code) replace (
    case
        when code is null then symbol
        when starts_with(upper(code), upper(symbol)) and not regexp_full_match(code, '[FGHJKMNQUVXZ]\d+|\d+')
            or regexp_full_match(code, '[A-Z0-9]{{1,4}}[FGHJKMNQUVXZ]\d{{1,4}}') then code
        -- A month such as 202003 or H20 names a contract only together with its root.
        else symbol || ' ' || code
    end as symbol,
    if(code is null, null, symbol) as root
)
from named
