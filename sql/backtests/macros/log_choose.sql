-- The logarithm of "n choose k"; minus infinity where k is out of range.
create macro log_choose(n, k) as case
    when k = n then 0::double
    when k < 0 or k > n then '-infinity'::double
    else lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)
end
