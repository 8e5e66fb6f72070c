-- One row for each portfolio with a position that could not be priced.
with last_days as (
    select symbol, min(date) as first_date, max(date) as date, arg_max(status, date) as status
    from daily
    group by symbol
),

-- The symbols whose missing prices kept a portfolio from being valued.
unpriced as (
    select
        symbol,
        string_agg(distinct position, ', ' order by position) filter (place = 'after') as behind,
        string_agg(distinct position, ', ' order by position) filter (place = 'within') as absent,
        count(distinct date) filter (place = 'within') as days,
        arg_max(position, (date, position)) filter (place = 'before') as last_to_start
    from (
        select
            missing_prices.*,
            case
                when missing_prices.date > last_days.date then 'after'
                when missing_prices.date < first_date then 'before'
                else 'within'
            end as place
        from missing_prices
        left join last_days using (symbol)
    )
    group by symbol
),

listed as (
    select
        symbol,
        unnest([
            case when unpriced.symbol is not null then {
                topic: 'positions',
                warning: concat_ws(
                    '; ',
                    'no data for ' || behind || ' after ' || last_days.date,
                    unpriced.days || ' session(s) left out for want of ' || absent || ': see `missing_prices`',
                    'the history starts on ' || first_date || ', with the data of ' || last_to_start
                )
            } end
        ]) as entry
    from symbols
    left join last_days using (symbol)
    left join unpriced using (symbol)
)

select symbol, entry.topic as topic, entry.warning as warning from listed where entry is not null
