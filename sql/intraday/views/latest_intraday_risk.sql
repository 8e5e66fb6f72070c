-- Until the session closes, its VaR is the one in `latest_risk`, which takes the higher reading of a doubt.
with published as (
    select symbol, level, date, var as published_var, provisional as daily_doubt
    from latest_risk
    semi join intraday_last_marks using (symbol)
),

-- A portfolio's returns are its gains over its gross exposure at the previous close.
exposures as (
    select portfolio as symbol, arg_max(gross, origin) as gross
    from portfolio_history
    join (select distinct symbol as portfolio, date as session from intraday_last_marks) using (portfolio)
    where origin < session
    group by portfolio
),

currencies as (
    select distinct symbol, currency from position_shares
),

marks as (
    select
        intraday_last_marks.* replace (coalesce(published_var, day_var) as day_var),
        -ret_so_far - least(coalesce(doubtful_ret, 0), 0) as loss,
        daily_doubt,
        gross,
        currency
    from intraday_last_marks
    left join published using (symbol, level, date)
    left join exposures using (symbol)
    left join currencies using (symbol)
)

select
    *,
    case when day_var > 0 and loss is not null then greatest(loss, 0) / day_var end as var_used,
    loss > day_var as is_breached,
    coalesce(
        format('the last price, {:+.1f}% from the one before, is not confirmed yet', 100 * (exp(doubtful_ret) - 1)),
        -- That the session is incomplete is no doubt here.
        nullif(trim(regexp_replace(daily_doubt, 'the session of [0-9-]+ is incomplete[^;]*(; )?', ''), '; '), '')
    ) as provisional,
    gross * (exp(ret_so_far) - 1) as pnl,
    gross * (1 - exp(-day_var)) as day_var_money,
    gross * exp(ret_so_far) * (1 - exp(-var)) as var_money,
    gross * exp(ret_so_far) * (1 - exp(-es)) as es_money
from marks
