-- `value`, or an error if a series has the same date on the neighbouring row.
create macro unless_repeated(value, symbol, level, date, neighbour) as case
    when date = neighbour then error(format(
        'duplicate key: two rows for {} at level {} on {}; is a column model or horizon missing?', symbol, level, date
    ))
    else value
end
