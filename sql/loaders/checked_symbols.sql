-- The rows, of which those without a usable symbol are now malformed.
select * replace (
    trim(symbol) as symbol,
    case
        when cause is not null then cause
        when regexp_full_match(coalesce(symbol, ''), '[\s\pZ]*') then 'the symbol is missing'
        when regexp_matches(symbol, '[\p{{Cc}}\x{{2028}}\x{{2029}}]')
            then 'the symbol has a control character: ''' || symbol || ''''
    end as cause
)
from ({rows})
