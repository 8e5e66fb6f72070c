-- The first three orthonormal polynomials of the geometric distribution, each summed over the waits and squared.
create macro gmm_moments(waits, rate) as list_transform(
    -- The sums of the powers of u = 1 - rate x wait, in which the polynomials are written.
    list_transform([[1 - wait * rate::double for wait in waits]], lambda u: [
        list_sum(u), list_inner_product(u, u), list_inner_product(u, [one * one for one in u])
    ]),
    lambda sums: list_transform(
        [
            sums[1],
            (sums[2] + (2 - rate) * sums[1] - (1 - rate) * len(waits)) / 2,
            (
                sums[3] + (6 - 3 * rate) * sums[2] + (2 * (2 - rate) ^ 2 - 5 * (1 - rate)) * sums[1]
                - (4 - 2 * rate) * (1 - rate) * len(waits)
            ) / 6
        ],
        lambda total, degree: total ^ 2 / (1 - rate) ^ degree / len(waits)
    )
)[1]
