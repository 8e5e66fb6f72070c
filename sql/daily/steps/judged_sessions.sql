-- The sessions with their status, and the reason for any doubt about their move.
with weighed as (
    select
        *,
        -- Vendors round the four prices apart, hence the allowance. A spike that nobody traded on is a bad print.
        coalesce(
            high > low and (low > 0 or by_differences) and isfinite(high) and not wrong_level and not is_incomplete
            and high >= greatest(open, close) - 0.001 * abs(close) and low <= least(open, close) + 0.001 * abs(close)
            and (spike > 0.2 and range_multiple > 10 and coalesce(turnover_multiple, 0) < 2) is not true,
            false
        ) as has_range,
        -- A split leaves range and turnover as they were. Large reverse splits do not, so a rise needs more.
        coalesce(
            has_range and range_multiple > 3 and overnight_move < ln(7.5) or overnight_move < 0 and turnover_multiple > 3,
            false
        ) as has_evidence,
        not is_real_move and contract is null and not (is_adjusted and has_one_basis) as can_be_split,
        looks_like_split(overnight_ratio, noise := if(knows_open and sessions = 1, 0, usual_move)) as has_split_ratio
    from moves
    left join evidence using (symbol, position)
),

-- Only the rare sessions that close at a wrong level bear on the next one.
wrong_closes as (
    select symbol, position + 1 as position, move as wrong_move from moves where wrong_level and abs(session_move) > ln(1.5)
),

returns_from_wrong_closes as (
    select symbol, position - 1 as position, true as is_undone
    from wrong_closes
    join moves using (symbol, position)
    where abs(wrong_move + move) < abs(wrong_move) / 4
)

select
    weighed.*,
    case
        when is_incomplete then null
        when wrong_level then 'wrong price level'
        when wrong_closes.symbol is not null then 'after a wrong price level'
        -- After so long any ratio is possible. The move counts, and the gap itself is put in question.
        when sessions > 60 then null
        when not is_real_move and looks_like_unit_change(overnight_move) then 'change of unit'
        when can_be_split and has_split_ratio and not has_evidence
            then if(stated_split != 1, 'the recorded split does not fit', 'unrecorded split')
    end as doubt,
    case
        when is_incomplete then 'incomplete'
        when wrong_level then 'suspect'
        when sessions is null then 'first session'
        when sessions > 1 then 'after a gap'
        when last_close is null then 'after a roll'
        when doubt = 'after a wrong price level' then 'after a suspect day'
        when doubt is not null then 'suspect'
        else 'ok'
    end as status,
    -- Once the price has come back from a wrong level, only the move across both days may be real.
    case
        when doubt is null or is_undone then null
        when abs(wrong_move + move) < abs(wrong_move) / 4 then wrong_move + move
        else move
    end as doubtful_ret,
    case
        when held_back is not null then held_back
        when sessions > 60 and not is_real_move then 'long gap'
        when doubt is null and can_be_split and (
            has_split_ratio or overnight_ratio > 1.75 or overnight_ratio > 1.35 and not has_evidence
        ) then 'counted, but may be a split'
        -- One close that a later load changed cannot show whether it was corrected or rescaled.
        when doubt is null and can_be_split and basis_move is null and prices is distinct from 'unadjusted'
            and abs(move) > unusual_move and len([
                other for other in other_loads
                if other.load_id < load_id and abs(ln(abs(price / other.close)) - move) < abs(move) / 2
            ]) > 0 then 'counted, but may be a rebasing'
        when basis_move != 0 then 'rebased'
        when is_roll then 'roll'
    end as note
from weighed
left join wrong_closes using (symbol, position)
left join returns_from_wrong_closes using (symbol, position)
