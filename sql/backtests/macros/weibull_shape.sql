-- The likeliest Weibull shape, up to 10, from the logarithms of all waits, their squares, and the mean of the uncensored
-- ones. Newton's method, on a profile likelihood that is concave in the shape.
create macro weibull_shape(logs, squares, mean) as list_reduce(
    [step::double for step in range(12)],
    lambda b, step: list_transform(
        list_transform([[exp(b * z) for z in logs]], lambda weights: {
            first: list_inner_product(weights, logs) / list_sum(weights),
            second: list_inner_product(weights, squares) / list_sum(weights)
        }),
        lambda moments: least(10, greatest(
            b / 2, b + (1 / b + mean - moments.first) / (b ^ -2 + moments.second - moments.first ^ 2)
        ))
    )[1],
    1::double
)
