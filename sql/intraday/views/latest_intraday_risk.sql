-- Until the session closes, its VaR is the one in `latest_risk`, which takes the higher reading of a doubt.
with published as (
    select
        symbol,
        level,
        date,
        var as published_var,
        -- That the session is incomplete is no doubt here.
        [reason for reason in split(provisional, '; ') if reason not like '% is incomplete, so %'] as daily_doubts
    from latest_risk
    semi join intraday_last_marks using (symbol)
),

portfolio_marks as (
    select distinct symbol as portfolio, date, priced_at, status from intraday_last_marks
),

-- A portfolio's returns are its gains over its gross exposure at the previous close.
exposures as (
    select portfolio as symbol, arg_max(gross, origin) as gross
    from portfolio_history
    join (select portfolio, date as session from portfolio_marks) using (portfolio)
    where origin < session
    group by portfolio
),

currencies as (
    select distinct symbol, currency from position_shares
),

member_prices as (
    select
        portfolio,
        symbol,
        exposure,
        least(priced_at, close) as due_at,
        coalesce(close - to_minutes(early_stop_minutes), open) as without_break,
        without_break - case when without_break > open and without_break <= break_end then break_end - break_start
            else interval 0 minute end as last_at
    from (select portfolio, symbol, exposure from positions)
    join portfolio_marks using (portfolio)
    join (select symbol, calendar from symbols) using (symbol)
    join sessions using (calendar, date)
    left join data_quality using (symbol, date)
    where portfolio_marks.status != 'closed'
),

-- The daily doubts name one member only, which in an open session may hide another.
member_doubts as (
    select portfolio as symbol, arg_max(member || ': ' || reason, (abs(exposure), member, reason))
        || case when count(distinct member) > 1 then format(' (and {} more in doubt)', count(distinct member) - 1) else '' end
        as member_doubt
    from (
        select portfolio, symbol as member, exposure, 'its last price is over 15 minutes older than the others''' as reason
        from member_prices
        where last_at < due_at - interval 15 minute
        union all
        select portfolio, symbol, exposure, reason
        from member_prices
        join doubts using (symbol)
        where reason not like '% is incomplete, so %'
    )
    group by portfolio
),

marks as (
    select
        intraday_last_marks.* replace (coalesce(published_var, day_var) as day_var),
        -ret_so_far - least(coalesce(doubtful_ret, 0), 0) as loss,
        daily_doubts,
        member_doubt,
        gross,
        currency
    from intraday_last_marks
    left join published using (symbol, level, date)
    left join exposures using (symbol)
    left join currencies using (symbol)
    left join member_doubts using (symbol)
)

select
    *,
    case when day_var > 0 and loss is not null then greatest(loss, 0) / day_var end as var_used,
    loss > day_var as is_breached,
    nullif(concat_ws(
        '; ',
        format('the last price, {:+.1f}% from the one before, is not confirmed yet', 100 * (exp(doubtful_ret) - 1)),
        case when not coalesce(list_contains(daily_doubts, member_doubt), false) then member_doubt end,
        nullif(array_to_string(daily_doubts, '; '), '')
    ), '') as provisional,
    gross * (exp(ret_so_far) - 1) as pnl,
    gross * (1 - exp(-day_var)) as day_var_money,
    gross * exp(ret_so_far) * (1 - exp(-var)) as var_money,
    gross * exp(ret_so_far) * (1 - exp(-es)) as es_money
from marks
