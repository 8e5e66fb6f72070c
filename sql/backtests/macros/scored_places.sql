-- The places of the scored days in a series' list of `days`, in order of date. Two days with one date are an error.
create macro scored_places(days, symbol, level) as list_transform(
    [list_grade_up([day.date for day in days])],
    lambda places: list_filter(
        places,
        lambda place, i: unless_repeated(
            days[place].breach is not null, symbol, level, days[place].date, days[places[i + 1]].date
        )
    )
)[1]
