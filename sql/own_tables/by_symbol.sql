-- The rows that a function gives for each symbol of a user's relation, which it gets as a list.
with given as not materialized (
    {given}
),

quantail_nothing as (select null as symbol where false),

-- A second relation, such as one of actions, or the empty one if the user named none.
beside as not materialized (
    {beside}
),

-- Not materialized, so that a filter on `symbol` goes on through a chain of macros.
results as not materialized (
    select symbol, {function}(symbol, rows, present, (select list({beside_row}) from beside), $options).rows as rows
    from (
        select symbol::varchar as symbol, list({row}) as rows, any_value({present}) as present
        from given
        group by all
    )
)

select symbol, row.* from (select symbol, unnest(rows) as row from results)
