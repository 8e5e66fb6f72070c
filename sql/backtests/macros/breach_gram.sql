-- The 8 x 8 Gram matrix of the breach, its `lags` lags, other regressors and a constant, after the first `lags` days.
-- `repeats` has the day of each breach that follows another within five days, with a bit for each of those days.
-- `sums` has a list for each other regressor: its products with the columns up to itself, and then its total.
create macro breach_gram(hits, repeats, n, lags, sums) as list_transform(
    [[len(list_filter(hits, lambda hit: hit + lag between lags + 1 and n)) for lag in range(lags + 1)]],
    lambda totals: [
        coalesce(case
            when pair.early < pair.late and pair.late <= lags then len(list_filter(
                repeats,
                lambda hit: (hit.recent >> (pair.late - pair.early - 1)) % 2 = 1
                    and hit.day + pair.early between lags + 1 and n
            ))
            when pair.late > lags and pair.late < 7 then sums[pair.late - lags][pair.early + 1]
            when pair.early <= lags then totals[pair.early + 1]
            when pair.early < 7 then sums[pair.early - lags][-1]
            else n - lags
        end, 0)::double
        for pair in [{early: least(cell // 8, cell % 8), late: greatest(cell // 8, cell % 8)} for cell in range(64)]
    ]
)[1]
