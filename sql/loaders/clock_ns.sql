-- A written time of day, from midnight: 0 if there is none, NULL if no clock shows it.
case
    when {parts}.hour = '' then 0
    when {parts}.minute < '60' and {parts}.second < '60' and (
        {parts}.hour::integer < if({parts}.half = '', 24, 13)
        or ({parts}.hour = '24' and {parts}.minute = '00' and {parts}.second in ('', '00'))
    ) then (
        case lower({parts}.half)
            when '' then {parts}.hour::bigint
            when 'am' then {parts}.hour::bigint % 12
            else {parts}.hour::bigint % 12 + 12
        end * 3600
        + {parts}.minute::bigint * 60
        + if({parts}.second = '', 0, {parts}.second::bigint)
    ) * 1000000000 + if({parts}.fraction = '', 0, rpad({parts}.fraction, 9, '0')::bigint)
end
