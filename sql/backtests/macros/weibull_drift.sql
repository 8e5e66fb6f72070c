-- Waits come in whole days, so a Weibull distribution fits them better than an exponential, even for a correct model.
-- This is the root of what each wait adds to the likelihood ratio, to within 1e-5 at breach rates up to 0.5.
create macro weibull_drift(rate) as exp(list_reduce(
    [-0.003906, 0.044822, -0.170945, 0.114467, -0.22993, -1.122846, 0.536131]::double[],
    lambda total, coefficient: total * sqrt(-ln(greatest(rate, 1e-5))) + coefficient
))
