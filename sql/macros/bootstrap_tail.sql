-- The chance that the t statistic of a resample of the centred values reaches `threshold`: from 499 fixed resamples of
-- up to 40 values, and beyond that from Hall's cubic transformation, which agrees with the bootstrap to second order.
create macro bootstrap_tail(centred, threshold) as case
    when len(centred) <= 40 then (1 + len(list_filter(
        [
            -- A cubic congruence gives the same draws in every version of DuckDB, which `random` and `hash` do not.
            list_select(centred, [
                (1 + (draw * draw % 2147483579 * draw % 2147483579 * len(centred) >> 31))::bigint
                for draw in range(16807 * 40 * resample, 16807 * (40 * resample + len(centred)), 16807)
            ])
            for resample in range(1000, 1499)
        ],
        lambda drawn: list_sum(drawn) * sqrt(len(drawn) - 1)
            >= threshold * sqrt(abs(len(drawn) * list_inner_product(drawn, drawn) - list_sum(drawn) ^ 2))
    ))) / 500
    else list_transform(
        [
            threshold + skew * (2 * threshold ^ 2 + 1) / 6 + skew ^ 2 * threshold ^ 3 / 27
            for skew in [list_aggregate(centred, 'skewness') / sqrt(len(centred))]
        ],
        lambda z: (z < 0)::integer + (0.5 - (z < 0)::integer) * chi2_sf(z * z, 1)
    )[1]
end
