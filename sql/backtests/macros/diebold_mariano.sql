-- One row for each pair of loss series: the Diebold-Mariano test, with a Newey-West variance. The relation has
-- `position`, `loss` and `rival_loss`; all its other columns name the pair. A negative statistic favours `loss`.
create macro diebold_mariano(relation, lags := null) as table
with paired as (
    select
        * exclude (position, loss, rival_loss),
        coalesce(list(loss::double - rival_loss order by position) filter (isfinite(loss::double - rival_loss)), []) as gaps
    from query_table(relation)
    group by all
),

averaged as (
    select *, len(gaps) as n, list_avg(gaps) as mean_difference from paired
),

centred as (
    select
        *,
        [gap - mean_difference for gap in gaps] as deviations,
        least(coalesce(lags, floor(4 * (n / 100) ^ (2 / 9))), n - 1)::bigint as bandwidth,
        list_reverse_sort([abs(gap) for gap in gaps])[:floor(sqrt(n))::bigint + 1] as largest
    from averaged
),

spread as (
    select
        *,
        list_sum([
            least(lag + 1, 2) * (1 - lag / (bandwidth + 1)) * list_inner_product(deviations[lag + 1:], deviations[:n - lag])
            for lag in range(bandwidth + 1)
        ]) / n as variance,
        case when n >= 30 and largest[-1] > 0 and largest[1] > largest[-1] then
            1 / (list_avg([ln(gap) for gap in largest[:-2]]) - ln(largest[-1]))
        end as hill_index
    from centred
),

studentised as (
    -- A floor on the variance would depend on the unit, so only one that is rounding error is refused.
    select
        *,
        case when variance > 1e-20 * mean_difference ^ 2 then mean_difference / sqrt(variance / n) end as statistic,
        statistic ^ 2 as chi2
    from spread
)

select
    * exclude (gaps, deviations, bandwidth, largest, variance, chi2),
    chi2_sf(chi2, 1) as p_value,
    case
        when statistic is null or n < 30 then 'untestable'
        when abs(statistic) <= 1.959964 then 'no difference'
        when statistic < 0 then 'better'
        else 'worse'
    end as verdict,
    case when hill_index < 2 then 'the loss differences may have no variance, so the test may mislead' end as warning
from studentised
