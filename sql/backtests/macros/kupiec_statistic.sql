-- Kupiec's likelihood ratio, as sums of logarithms: products underflow on long samples.
create macro kupiec_statistic(n, breaches, alpha) as greatest(2 * (
    x_log_x(breaches) + x_log_x(n - breaches) - x_log_x(n)
    - breaches * ln(alpha::double) - (n - breaches) * ln(1 - alpha::double)
), 0)
