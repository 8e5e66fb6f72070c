-- The quantile of the g-and-h distribution at any probability: a + b (exp(g z) - 1) / g exp(h z^2 / 2), z being normal.
create macro gh_quantile(probability, a, b, g, h) as [
    a + b * exp(h * z * z / 2) * case when abs(g) < 1e-6 then z * (1 + g * z / 2) else (exp(g * z) - 1) / g end
    for z in [normal_quantile(probability)]
][1]
