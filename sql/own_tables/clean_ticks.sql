-- One row for each row of a user's ticks, with its day and the rule that rejected it.
{ticks},

day_statuses as materialized (
    select symbol, date, {originals} as originals, quantail_statuses(symbol, date, {arguments}, $options).statuses as statuses
    from day_ticks
),

judged as (
    select symbol, date, unnest(originals) as original, unnest(statuses) as status from day_statuses
)

-- The grouped symbol is the one whose filter reaches the scan.
select columns(lambda name: name not in ('own_date', 'own_rule') and lower(name) not in ('date', 'rule')), own_date as date, own_rule as rule
from (
    select * exclude (own_symbol) replace (cast_to_type(own_symbol, symbol) as symbol)
    from (select original.*, symbol as own_symbol, date as own_date, {rule_names}[status + 1] as own_rule from judged)
)
