-- A value as SQL's text for it, so that a user's argument stays text.
create macro quantail_literal(value) as coalesce('''' || replace(value::varchar, '''', '''''') || '''', 'null')
