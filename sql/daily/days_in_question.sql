-- The days in a range that a verdict of real or bad can settle without a look at each.
select symbol, date
from days_to_review
where symbol = coalesce($symbol, symbol) and date between $first and $last
    -- These need an answer of their own, and the day after a wrong level follows the verdict on that level.
    and question not in ('change of unit', 'split held back', 'dividend held back', 'after a wrong price level')
    and if($verdict = 'real', move is not null and question != 'the recorded split does not fit', not is_counted)
