-- Engle and Manganelli's statistic and its regression's rank, from an 8 x 8 Gram matrix, row by row, whose first
-- column is the breach and whose last is the constant. Collinear columns are passed over.
create macro dynamic_quantile_fit(gram, alpha) as list_transform(
    [list_reduce(
        [[k::double] for k in range(7, 0, -1)],
        lambda m, k: case
            when m[9 * k[1]::integer + 1] <= 1e-10 * gram[9 * k[1]::integer + 1] then m
            else list_transform(m, lambda entry, i: case
                when i = 65 then entry + 1
                else entry - m[(i - 1) // 8 * 8 + k[1]::integer + 1] * m[8 * k[1]::integer + (i - 1) % 8 + 1]
                    / m[9 * k[1]::integer + 1]
            end)
        end,
        list_append(gram, 0)
    )],
    lambda swept: {
        statistic: (gram[1] * (1 - 2 * alpha) - swept[1] + gram[64] * alpha * alpha) / (alpha * (1 - alpha)),
        rank: swept[65]::integer
    }
)[1]
