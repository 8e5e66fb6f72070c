-- The 8 x 8 Gram matrix of the breach, its `lags` lags, other regressors and a constant, after the first `lags` days.
-- `repeats` has the day of each breach that follows another within five days, with a bit for each of those days.
-- `sums` has a list for each other regressor: its products with the columns up to itself, and then its total.
create macro breach_gram(hits, repeats, n, lags, sums) as list_transform(
    [{
        -- Only the first and the last few breaches can fall out of range.
        totals: [
            len(hits) - len(list_filter(hits[:5], lambda hit: hit + lag <= lags))
            - len(list_filter(hits[-5:], lambda hit: hit + lag > greatest(n, lags)))
            for lag in range(lags + 1)
        ],
        days_by_gap: [[hit.day for hit in repeats if (hit.recent >> gap) % 2 = 1] for gap in range(lags)]
    }],
    lambda counted: [
        coalesce(case
            when pair.early < pair.late and pair.late <= lags then len(list_filter(
                counted.days_by_gap[pair.late - pair.early], lambda day: day + pair.early between lags + 1 and n
            ))
            when pair.late > lags and pair.late < 7 then sums[pair.late - lags][pair.early + 1]
            when pair.early <= lags then counted.totals[pair.early + 1]
            when pair.early < 7 then sums[pair.early - lags][-1]
            else n - lags
        end, 0)::double
        for pair in [{early: least(cell // 8, cell % 8), late: greatest(cell // 8, cell % 8)} for cell in range(64)]
    ]
)[1]
