-- One row for each symbol that is simulated, or whose last refresh failed.
with listed as (
    select
        symbol,
        unnest([
            case when simulated then {topic: 'simulated', warning: 'simulated data'} end,
            case when error is not null then {topic: 'failed', warning: 'the last refresh failed: ' || error} end
        ]) as entry
    from symbols
)

select symbol, entry.topic as topic, entry.warning as warning from listed where entry is not null
