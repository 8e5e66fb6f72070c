-- A series' list of days in order of date, less those that cannot be scored. Two with one date are an error.
create macro scored_in_order(days, symbol, level) as list_transform(
    [list_select(days, list_grade_up([entry.date for entry in days]))],
    lambda sorted: list_filter(
        sorted,
        lambda day, place: unless_repeated(day.breach is not null, symbol, level, day.date, sorted[place + 1].date)
    )
)[1]
