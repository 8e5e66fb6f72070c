-- One row for each action that a user gave for one of these symbols, which is known by its number.
select
    number as symbol,
    date,
    coalesce(split, 1) as split,
    coalesce(dividend, 0) as dividend
from given_actions
left join symbol_names on name = given_actions.symbol
where case
    when given_actions.symbol is null or date is null or coalesce(split, dividend) is null
        then error('each row of the actions needs a symbol, a date, and a split or a dividend')
    when split <= 0 or dividend < 0 or not isfinite(coalesce(split, 1) + coalesce(dividend, 0))
        then error('the action of ' || given_actions.symbol || ' on ' || date || ' needs a split above 0 and a dividend of 0 or more')
    else number is not null
end
