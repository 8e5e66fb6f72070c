-- Kupiec's likelihood ratio for a first breach on day `day`.
create macro first_failure_statistic(day, alpha) as
    greatest(-2 * (ln(alpha * day) + (day - 1) * ln((1 - alpha) * day / greatest(day - 1, 1))), 0)
