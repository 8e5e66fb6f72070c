-- Engle and Manganelli's statistic and its regression's rank, from an 8 x 8 Gram matrix, row by row, whose first
-- column is the breach and whose last is the constant. Collinear columns are passed over.
create macro dynamic_quantile_fit(gram, alpha) as list_transform(
    -- Each step eliminates the last row and column of a matrix of k + 1 rows. The rank so far follows the matrix.
    [list_reduce(
        [[size::double] for size in range(7, 0, -1)],
        lambda m, step: list_transform(
            [{k: step[1]::bigint, divisor: nullif(m[-2] > 1e-10 * gram[9 * step[1]::bigint + 1], false)::integer * m[-2]}],
            lambda edge: list_append(
                [
                    m[cell + cell // edge.k + 1] - coalesce(
                        m[(cell // edge.k + 1) * (edge.k + 1)] * m[edge.k * (edge.k + 1) + cell % edge.k + 1] / edge.divisor, 0
                    )
                    for cell in range(edge.k * edge.k)
                ],
                m[-1] + (edge.divisor is not null)::integer
            )
        )[1],
        list_append(gram, 0)
    )],
    lambda swept: {
        statistic: (gram[1] * (1 - 2 * alpha) - swept[1] + gram[64] * alpha * alpha) / (alpha * (1 - alpha)),
        rank: swept[2]::integer
    }
)[1]
