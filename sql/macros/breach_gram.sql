-- The 8 x 8 Gram matrix of the breach, its `lags` lags, other regressors and a constant, after the first `lags` days.
-- `sums` has a list for each other regressor: its products with the columns up to itself, and then its total.
create macro breach_gram(hits, n, lags, sums) as list_transform(
    [[[hit + lag for hit in hits if hit + lag > lags and hit + lag <= n] for lag in range(lags + 1)]],
    lambda days: [
        coalesce(case
            when pair.late <= lags then len(list_intersect(days[pair.early + 1], days[pair.late + 1]))
            when pair.late < 7 then sums[pair.late - lags][pair.early + 1]
            when pair.early <= lags then len(days[pair.early + 1])
            when pair.early < 7 then sums[pair.early - lags][-1]
            else n - lags
        end, 0)::double
        for pair in [{early: least(cell // 8, cell % 8), late: greatest(cell // 8, cell % 8)} for cell in range(64)]
    ]
)[1]
