-- One row for each symbol and day of a user's ticks, with the ticks in lists. It ends a `with` in which to go on.
-- Nothing is materialized, so that ticks stream from their source and a filter on `symbol` reaches it.
with given as not materialized (
    {given}
),

typed as not materialized (
    select
        {carried}
        {witnesses},
        symbol::varchar as symbol,
        {present} as present,
        case when {has[ts]} then typeof(ts) else typeof(date) end as time_type,
        typeof(ts) in ('TIMESTAMP WITH TIME ZONE', 'TIMESTAMPTZ_NS') as is_zoned,
        case
            when typeof(ts) = 'TIMESTAMP WITH TIME ZONE' then epoch_us(ts::timestamptz) * 1000
            when typeof(ts) = 'TIMESTAMPTZ_NS' then epoch_ns(ts::timestamptz_ns)
            when typeof(ts) like 'TIMESTAMP%' or typeof(ts) = 'DATE' then epoch_ns(ts::timestamp_ns)
            when not {has[ts]} and typeof(date) in ('TIMESTAMP', 'DATE') then epoch_ns(date::timestamp_ns)
        end as written_ns,
        -- A warehouse's `ticks` has rows of several kinds, and its bars are stamped at their end already.
        {has[kind]} and {has[bar_seconds]} and {has[stamp]} as is_loaded,
        case
            when is_loaded then kind::varchar
            when {has[price]} then 'trades'
            when {has[close]} then 'bars'
            else 'quotes'
        end as tick_kind,
        bar_seconds::integer as loaded_seconds,
        stamp::varchar as loaded_stamp,
        seq::bigint as seq,
        {figures},
        coalesce(venue::varchar, exchange::varchar, ex::varchar) as venue,
        coalesce(condition::varchar, cond::varchar, conditions::varchar) as condition,
        coalesce(try_cast(correction as integer), try_cast(corr as integer), try_cast(suspicious as integer))
            as correction,
        -- Merged trades need no order, and so can be read in parallel.
        {has[price]} and not is_loaded and $merge as needs_no_order,
        needs_no_order or {has[seq]} and not ({has[close]} or is_loaded) as streams
    from given
),

survey as materialized (
    select
        quantail_sessions(
            struct_pack(
                present := any_value(present),
                time_type := any_value(time_type),
                first_ns := min(written_ns),
                last_ns := max(written_ns),
                rows := count(*),
                stamps := count(written_ns)
            ),
            (select list(condition) from (from typed where condition != '' limit 500)),
            $options
        ) as found
    from typed
),

sessions as (
    select *, true as has_intraday_rows, true as has_daily_bars
    from (select unnest(found.days, recursive := true) from survey)
),

bar_lengths as (
    select symbol, quantail_bar_length(min(written_ns, 100000), any_value(time_type), $options).seconds as seconds
    from typed
    where tick_kind = 'bars' and not is_loaded and not streams
    group by symbol
),

-- Without `seq`, ties keep the order of the rows.
in_order as (
    select *, null::integer as seconds from typed where streams
    union all
    select numbered.*, seconds
    from (select * replace (coalesce(seq, row_number() over ()) as seq) from typed where not streams) as numbered
    left join bar_lengths using (symbol)
),

stamped as (
    select
        *,
        coalesce(loaded_seconds, seconds) as bar_seconds,
        coalesce(loaded_stamp, $stamp, 'start') as stamp,
        make_timestamp(written_ns // 1000) as clock,
        case
            -- A daily bar ends at the midnight after the date on its label.
            when seconds >= 86400 then epoch_ns(1 + case
                when not is_zoned or written_ns % 86400000000000 = 0 then clock::date
                when $tz is not null then timezone($tz, make_timestamptz(written_ns // 1000))::date
                when hour(clock) < 12 then clock::date
                else error('the dates of these daily bars depend on the market''s time zone: give tz := ''...''')
            end)
            else written_ns
                + case
                    when is_zoned then 0
                    when $tz is null then error(
                        'the stamps have no time zone: give one, as in tz := ''America/New_York'' or tz := ''UTC'''
                    )
                    else (epoch_us(timezone($tz, clock)) - written_ns // 1000) * 1000
                end
                + if(seconds is not null and $stamp is distinct from 'end', seconds * 1000000000::bigint, 0)
        end as ts_ns
    from in_order
),

canonical as (
    select
        * replace (case when {kind} = 'quotes' then ({mid}) else price end as price),
        ts_ns // 1000 as us,
        null as overlap_status,
        case when condition is not null then (select found.condition_scheme from survey) end as condition_scheme
    from stamped
),

day_lists as (
    select symbol, date, {lists}, count(*) as ticks
    from ({judged_ticks})
    group by symbol, date
),

-- A function gets up to 2,048 rows at once, as a copy. Spacers that are dropped again keep that to 500,000 ticks.
day_ticks as (
    from (select *, unnest(range(1 + ticks // 256)) as spacer from day_lists) where spacer = 0
)
