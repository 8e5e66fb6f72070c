-- Midnight of a written date. A two-digit year lies between 1969 and 2068.
epoch_ns(make_date(
    try_cast({parts}.year as integer)
    + case when len({parts}.year) = 4 then 0 when {parts}.year < '69' then 2000 else 1900 end,
    {month},
    try_cast({parts}.day as integer)
))
