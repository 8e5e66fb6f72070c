-- The first three orthonormal polynomials of the geometric distribution, each summed over the waits and squared.
create macro gmm_moments(waits, rate) as [
    list_sum([
        case degree
            when 1 then 1 - x
            when 2 then ((3 - rate - x) * (1 - x) - 1 + rate) / 2
            else ((5 - 2 * rate - x) * ((3 - rate - x) * (1 - x) - 1 + rate) - 4 * (1 - rate) * (1 - x)) / 6
        end
        for x in [wait * rate for wait in waits]
    ]) ^ 2 / (1 - rate) ^ degree / len(waits)
    for degree in [1, 2, 3]
]
