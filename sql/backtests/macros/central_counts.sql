-- A range that holds every breach count in n days whose Kupiec statistic, or squared z-score, is under 4.
create macro central_counts(n, alpha) as
    range(floor(greatest(n * alpha - 2 * sqrt(n * alpha), 0))::bigint, least(n * alpha + 2 * sqrt(n * alpha) + 5, n)::bigint + 1)
