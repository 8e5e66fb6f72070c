-- A written offset from UTC, or NULL if there is none.
case
    when {parts}.east != '' then if({parts}.east like '-%', -60000000000, 60000000000) * (
        abs({parts}.east::bigint) * 60 + coalesce(try_cast({parts}.east_minutes as bigint), 0)
    )
    when {parts}.utc != '' then 0
end
