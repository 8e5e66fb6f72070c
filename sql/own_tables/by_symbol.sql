-- The rows that a function gives for each symbol of a user's relation, which it gets as a list.
with given as not materialized (
    {given}
),

-- A second relation, such as one of actions, if the user named one.
beside as not materialized (
    {beside}
),

results as materialized (
    select symbol, {function}(symbol, rows, present, (select list({beside_row}) from beside where has_beside), $options).rows as rows
    from (
        select symbol::varchar as symbol, list({row}) as rows, any_value({present}) as present
        from given
        group by all
    )
)

select symbol, row.* from (select symbol, unnest(rows) as row from results)
