-- The mid price: NULL if a side is missing, and not positive if a side is not.
case
    when {bid} > 0 and {ask} > 0 then {bid} / 2 + {ask} / 2
    when {bid} is not null and {ask} is not null then least({bid}, {ask})
end
