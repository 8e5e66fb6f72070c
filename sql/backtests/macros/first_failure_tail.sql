-- The exact chance that a correct model's first-failure statistic reaches `threshold`. The statistic falls until
-- day 1 / alpha and rises after it, so a bisection on each side finds the days that are too early or too late.
create macro first_failure_tail(alpha, threshold) as 1 + list_sum([
    side * (1 - alpha) ^ list_reduce(
        [1::bigint << bit for bit in range(26, -1, -1)],
        lambda day, step: day + case
            when (day + step) * alpha > 1 and side < 0 then 0
            when (day + step) * alpha <= 1 and side > 0 then step
            when (first_failure_statistic(day + step, alpha) >= threshold - 1e-8) = (side < 0) then step
            else 0
        end,
        0::bigint
    )
    for side in [-1, 1]
])
