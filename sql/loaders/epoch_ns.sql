-- Between 1980 and 2100 the ranges of the four units do not overlap, so each value shows its own.
case
    when {count} between 315532800 and 4102444800 then ({count} * 1000000000)::bigint
    when {count} between 315532800000 and 4102444800000 then ({count} * 1000000)::bigint
    when {count} between 315532800000000 and 4102444800000000 then ({count} * 1000)::bigint
    when {count} between 315532800000000000 and 4102444800000000000 then {count}::bigint
end
