-- The sessions with `vendor_move`: the log move once the vendor's own adjustments are allowed for,
-- and with the splits and dividends that are recorded for them.
with recorded as (
    -- An action that falls on a day without prices takes effect on the next day with one.
    select later.symbol, later.date, product(actions.split) as split, sum(actions.dividend) as dividend
    from actions
    asof join (select symbol, date from linked_sessions semi join actions using (symbol)) as later
        on actions.symbol = later.symbol and actions.date <= later.date
    group by all
),

measured as (
    select
        *,
        -- Clipped, so that an earlier split does not count as volatility.
        sqrt(sessions) * coalesce(
            avg(case when price_move is not null then least(abs(price_move), 0.1) end)
                over (partition by symbol order by date rows between 20 preceding and 1 preceding),
            0.02
        ) as usual_move
    from linked_sessions
)

select
    measured.*,
    greatest(0.05, 5 * usual_move) as unusual_move,
    -- A record replaces the file's action of its kind. One with neither a split nor a dividend cancels both.
    coalesce(recorded.split = 1 and recorded.dividend = 0, false) as cancels,
    coalesce(nullif(recorded.split, 1), case when not cancels and file_split > 0 then file_split end, 1) as stated_split,
    coalesce(nullif(recorded.dividend, 0), case when not cancels and file_dividend > 0 then file_dividend end, 0)
        as stated_dividend,
    case
        when rebasing = 0 then 0
        when prices is distinct from 'unadjusted' and not is_contradicted(price_move, -rebasing, unusual_move) then rebasing
    end as basis_move,
    is_same_download or basis_move is not null and holds_both_days as has_one_basis,
    -- Where prices are not known to be adjusted, the user's record overrides an adjusted close.
    factor_move is not null and (prices is not distinct from 'adjusted' or recorded.split is null) as has_adj_close,
    has_adj_close or prices is not distinct from 'adjusted' as is_adjusted,
    case
        when not has_adj_close then 0
        when is_same_download then factor_move
        when basis_move is not null and factor_rebasing is not null then factor_move - factor_rebasing
        -- Within a download the factor falls only at a reverse split. Any other fall is a new download's basis.
        when factor_move > -0.0005 or factor_move < -0.18 and abs(price_move + factor_move) < abs(price_move) then factor_move
        else 0
    end as vendor_adjustment,
    price_move - coalesce(basis_move, 0) + vendor_adjustment as vendor_move
from measured
left join recorded using (symbol, date)
left join overlaps_of_loads using (symbol, date)
