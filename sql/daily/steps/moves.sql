-- The sessions with `move`: the log return, with those splits and dividends that the prices bear out.
with splits as (
    select
        *,
        ln(stated_split) as split_size,
        case
            when stated_split = 1 or sessions is null then false
            -- Adjusted prices need a split only where they plainly still show it.
            when is_adjusted then coalesce(
                abs(vendor_move) > unusual_move and abs(vendor_move + split_size) < abs(vendor_move) / 2, false
            )
            else is_real_move or not is_contradicted(vendor_move, split_size, unusual_move)
        end as takes_split,
        vendor_move + if(takes_split, split_size, 0) as split_move
    from vendor_moves
),

dividends as (
    select
        *,
        ln(1 + stated_dividend / price) as dividend_size,
        case
            when stated_dividend = 0 or sessions is null then false
            when is_adjusted and (has_one_basis or vendor_adjustment > dividend_size / 2) then false
            -- Two downloads of adjusted closes may or may not share a basis: the prices must show the dividend.
            when is_adjusted and not has_adj_close then abs(split_move + dividend_size) < abs(split_move)
            else is_real_move or not is_contradicted(split_move, dividend_size, unusual_move)
        end as takes_dividend
    from splits
)

select
    *,
    split_move + if(takes_dividend, dividend_size, 0) as move,
    move - session_move as overnight_move,
    exp(abs(overnight_move)) as overnight_ratio,
    -- A split that an adjusted close has already allowed for still changes the number of shares.
    if(takes_split or abs(vendor_adjustment - split_size) < abs(split_size) / 2, stated_split, 1) as split,
    if(takes_dividend, stated_dividend, 0) as dividend,
    case
        when is_adjusted or sessions is null then null
        when stated_split != 1 and not takes_split then 'split held back'
        when stated_dividend > 0 and not takes_dividend then 'dividend held back'
    end as held_back,
    case when low > 0 and price > 0 then ln(greatest(high / greatest(open, close), least(open, close) / low)) end as spike
from dividends
