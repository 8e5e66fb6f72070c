-- Whether adding a large log `adjustment` to a log `move` would make an unusual move, not explain one.
create macro is_contradicted(move, adjustment, unusual) as
    coalesce(abs(adjustment) > unusual and abs(move + adjustment) > greatest(abs(move), unusual), false)
