-- Adds `p_simulated` to a relation with test, score, n, breaches and alpha, by interpolation in `null_quantiles`.
-- It is never under 0.001, where the table ends.
create macro simulated_p_values(relation) as table
with placed as (
    select
        *,
        coalesce((about_test(test)).is_conditional, false) as is_conditional,
        case when is_conditional then breaches else round(n * alpha, 9) end as null_count,
        greatest(case when is_conditional then breaches / n else alpha end, 0.001) as null_rate
    from query_table(relation)
),

rate_bands as (
    select
        test as band_test,
        counts,
        chances,
        rate as low_rate,
        quantiles as at_low,
        lead(rate) over by_rate as high_rate,
        lead(quantiles) over by_rate as at_high
    from null_quantiles()
    window by_rate as (partition by test order by rate)
),

weighed as (
    select
        *,
        len(list_filter(counts, lambda tabulated: tabulated <= null_count)) as cell,
        ln(null_rate / low_rate) / ln(high_rate / low_rate) as across,
        (null_count ^ -0.5 - counts[cell] ^ -0.5) / (counts[cell + 1] ^ -0.5 - counts[cell] ^ -0.5) as along
    from placed
    left join rate_bands on test = band_test and null_rate <= high_rate and (null_rate > low_rate or low_rate = 0.001)
),

interpolated as (
    select
        *,
        [
            (1 - across) * ((1 - along) * at_low[k] + along * at_low[k + len(chances)])
            + across * ((1 - along) * at_high[k] + along * at_high[k + len(chances)])
            for k in range((cell - 1) * len(chances) + 1, cell * len(chances) + 1)
        ] as knots
    from weighed
),

located as (
    select *, len(list_filter(knots, lambda knot: knot < score)) as passed from interpolated
)

select
    * exclude (
        is_conditional, null_count, null_rate, band_test, counts, chances, low_rate, at_low, high_rate, at_high,
        cell, across, along, knots, passed
    ),
    case
        when score is null or coalesce(cell, 0) = 0 then null
        when passed = 0 then 1
        when passed = len(chances) then chances[-1]
        else chances[passed] * (chances[passed + 1] / chances[passed])
            ^ ((score - knots[passed]) / (knots[passed + 1] - knots[passed]))
    end as p_simulated
from located
