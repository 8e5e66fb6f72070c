-- The chance that the t statistic of a resample of these `size` centred values reaches `threshold`:
-- from 499 fixed resamples of up to 25 values, and beyond that from Hall's cubic transformation, which agrees with
-- the bootstrap to second order.
create macro bootstrap_tail(centred, size, threshold) as case
    when size <= 25 then (1 + len(list_filter(
        [
            -- A cubic congruential generator gives the same draws in every version of DuckDB, which `random` and `hash` do not.
            list_select(centred, [
                (1 + (draw * draw % 2147483579 * draw % 2147483579 * size >> 31))::bigint
                for draw in range(16807 * 25 * resample, 16807 * (25 * resample + size), 16807)
            ])
            for resample in range(1000, 1499)
        ],
        lambda drawn: list_sum(drawn) * sqrt(size - 1)
            >= threshold * sqrt(abs(size * list_inner_product(drawn, drawn) - list_sum(drawn) ^ 2))
    ))) / 500
    else list_transform(
        [
            threshold + skew * (2 * threshold ^ 2 + 1) / 6 + skew ^ 2 * threshold ^ 3 / 27
            for skew in [list_aggregate(centred, 'skewness') / sqrt(size)]
        ],
        lambda z: (z < 0)::integer + (0.5 - (z < 0)::integer) * chi2_sf(z * z, 1)
    )[1]
end
