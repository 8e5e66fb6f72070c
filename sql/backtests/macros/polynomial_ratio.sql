-- The ratio of two polynomials in x, each given by its coefficients from the constant up.
create macro polynomial_ratio(x, above, below) as
    list_dot_product(above, [x ^ (power - 1) for power in generate_series(1, len(above))])
    / list_dot_product(below, [x ^ (power - 1) for power in generate_series(1, len(below))])
