-- Replaces each series' list of scored `days` by the sums that its backtests need. The days follow `earlier_n` others,
-- with breaches at the places `earlier_hits` and a last return `earlier_ret`. The refresh adds the sums of new days to
-- the stored ones, so a new sum must be a number that can be added up.
create macro sums_of_days(relation) as table
with placed as (
    select
        *,
        len(days) as n,
        list_where(range(earlier_n + 1, earlier_n + len(days) + 1), [day.breach for day in days]) as hits,
        -- The breaches that are a lag of one of these days.
        list_filter(earlier_hits, lambda hit: hit > earlier_n - 5) || hits as near_hits,
        -- The regressors on the days that have five lags, and four.
        list_transform(days, lambda day, i: case when earlier_n + i > 5 then day.var else 0 end) as v5,
        list_transform(days, lambda day, i: case when earlier_n + i > 4 then day.var else 0 end) as v4,
        list_transform(
            days, lambda day, i: case when earlier_n + i > 4 then coalesce(days[i - 1].ret, earlier_ret) ^ 2 else 0 end
        ) as s4,
        list_filter(days, lambda day: day.es > 0 and isfinite(day.es)) as es_days
    from query_table(relation)
),

terms as (
    select
        *,
        [
            [
                coalesce(list_sum([regressor[greatest(hit + lag - earlier_n, 0)] for hit in near_hits]), 0)
                for lag in range(6)
            ]
            for regressor in [v5, v4, s4]
        ] as on_lags,
        [day.breach for day in es_days] as is_breach,
        -- Clipped at 0, or an ES below VaR would look like a wide tail once squared.
        [greatest(1 - day.var / day.es, 0) ^ 2 for day in es_days] as margins,
        -- Nolde and Ziegel's identification function for ES.
        [day.var - day.es - day.breach::integer * (day.ret + day.var) / (1 - level) for day in es_days] as es_errors
    from placed
)

select
    * exclude (
        days, earlier_n, earlier_hits, earlier_ret, near_hits, v5, v4, s4, es_days, on_lags, is_breach, margins, es_errors
    ),
    days[1].date as first_date,
    days[-1].date as last_date,
    list_filter(
        list_transform(near_hits, lambda hit, i: {
            day: hit,
            recent: list_sum([
                coalesce([1, 2, 4, 8, 16][hit - other], 0) for other in near_hits[greatest(i - 5, 1):i - 1]
            ])::integer
        }),
        lambda hit: hit.day > earlier_n and hit.recent > 0
    ) as repeats,
    [on_lags[1] || [list_inner_product(v5, v5), list_sum(v5)]] as five_lag_sums,
    [
        on_lags[2][:5] || [list_inner_product(v4, v4), list_sum(v4)],
        on_lags[3][:5] || [list_inner_product(s4, v4), list_inner_product(s4, s4), list_sum(s4)]
    ] as four_lag_sums,
    len(es_days) = greatest(n, 1) as has_es,
    list_sort([-day.ret / day.es - 1 for day in list_where(es_days, is_breach)]) as residuals,
    list_avg(margins) as squared_margin,
    list_sum(list_where(margins, is_breach)) as breach_margins,
    list_sum(es_errors) as errors,
    list_sum(list_where(es_errors, is_breach)) as breach_errors,
    list_inner_product(es_errors, es_errors) as squared_errors
from terms
