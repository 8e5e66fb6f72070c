-- Christoffersen's likelihood ratio. n01 counts the days without a breach that were followed by one.
create macro independence_statistic(n00, n01, n10, n11) as greatest(2 * (
    x_log_x(n00) + x_log_x(n01) + x_log_x(n10) + x_log_x(n11)
    - x_log_x(n00 + n01) - x_log_x(n10 + n11) - x_log_x(n00 + n10) - x_log_x(n01 + n11)
    + x_log_x(n00 + n01 + n10 + n11)
), 0)
