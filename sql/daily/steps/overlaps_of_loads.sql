-- One row for each session that comes from another load than the one before it, where the two loads overlap and
-- agree up to a constant factor. `rebasing` is that factor's logarithm; `factor_rebasing` is the same for adj_factor.
with versions as (
    select symbol, position, slots, unnest(version)
    from (
        select
            symbol, position, slots,
            unnest(list_append(other_loads, {load_id: load_id, open: open, close: close, adj_close: adj_factor * close}))
                as version
        from linked_sessions
        where other_loads is not null and price is not null
    )
),

-- Two sessions on either side of the boundary are enough to tell a rebasing from a correction.
boundaries as (
    select symbol, date, position, load_id, last_load_id, unnest([-2, -1, 0, 1]) as shift
    from linked_sessions
    where load_id != last_load_id
),

compared as (
    select
        boundaries.symbol, date, shift, this.slots, this.close, other.close as other_close,
        shift in (-1, 0) as is_nearest,
        other.load_id = last_load_id as is_direct,
        ln(this.close / other.close) as difference,
        case when this.open != this.close and this.open * other.open > 0 then ln(this.open / other.open) end as at_open,
        case when this.adj_close * other.adj_close > 0 then ln(this.adj_close / other.adj_close) end as at_adj_close
    from boundaries
    join versions as this
        on this.symbol = boundaries.symbol
        and this.position = boundaries.position + shift
        and this.load_id = boundaries.load_id
    -- After nightly loads of one day each, the session was replaced in another load than the one before it is in.
    join versions as other
        on other.symbol = this.symbol
        and other.position = this.position
        and (other.load_id = last_load_id or shift >= 0 and other.load_id between last_load_id and this.load_id - 1)
    where this.close > 0 and other.close > 0
    qualify row_number() over (partition by boundaries.symbol, date, shift order by other.load_id) = 1
),

sides as (
    select
        symbol,
        date,
        shift >= 0 as is_later_side,
        bool_or(is_nearest and is_direct) as holds_both_days,
        any_value(difference) filter (is_nearest) as rebasing,
        any_value(at_adj_close - difference) filter (is_nearest) as factor_rebasing,
        case
            -- Two stale closes would differ from their correction by a constant factor too.
            when count(*) = 2 and min(other_close) < max(other_close) and min(close) < max(close)
                then max(difference) - min(difference)
            when any_value(slots) = 1 or abs(rebasing) > 0.1 then max(abs(at_open - difference))
        end as spread,
        rounding_error(least(min(close), min(other_close))) as tolerance
    from compared
    group by symbol, date, is_later_side
)

select symbol, date, rebasing, factor_rebasing, holds_both_days
from sides
where (rebasing = 0 or spread < least(tolerance, abs(rebasing) / 4)) and not looks_like_unit_change(rebasing)
qualify row_number() over (partition by symbol, date order by holds_both_days desc, is_later_side desc) = 1
