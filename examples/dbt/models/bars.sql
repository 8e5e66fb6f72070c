-- One row for each symbol and minute. A run redoes each symbol's last stored session, which may have been unfinished.
{{ config(materialized='incremental', incremental_strategy='delete+insert', unique_key=['symbol', 'date']) }}

with stored as (
    {% if is_incremental() %}
    select symbol, max(date) as last_date from {{ this }} group by symbol
    {% else %}
    select null::varchar as symbol, null::date as last_date where false
    {% endif %}
),

-- Two days of margin hold all of that session, in any time zone.
new_ticks as (
    select ticks.*
    from {{ source('market', 'ticks') }} as ticks
    left join stored using (symbol)
    where last_date is null or ts >= last_date - 2
)

select bars.*
from session_bars('new_ticks', calendar := '{{ var("calendar") }}') as bars
left join stored using (symbol)
where last_date is null or date >= last_date
