-- Until the session closes, its VaR is the one in `latest_risk`, which takes the higher reading of a doubt.
with published as (
    select symbol, level, date, var as published_var, provisional as daily_doubt
    from latest_risk
    semi join intraday_last_marks using (symbol)
),

marks as (
    select
        intraday_last_marks.* replace (coalesce(published_var, day_var) as day_var),
        -ret_so_far - least(coalesce(doubtful_ret, 0), 0) as loss,
        daily_doubt
    from intraday_last_marks
    left join published using (symbol, level, date)
)

select
    *,
    case when day_var > 0 and loss is not null then greatest(loss, 0) / day_var end as var_used,
    loss > day_var as is_breached,
    coalesce(
        format('the last price, {:+.1f}% from the one before, is not confirmed yet', 100 * (exp(doubtful_ret) - 1)),
        -- That the session is incomplete is no doubt here.
        nullif(trim(regexp_replace(daily_doubt, 'the session of [0-9-]+ is incomplete[^;]*(; )?', ''), '; '), '')
    ) as provisional
from marks
