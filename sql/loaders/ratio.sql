-- New shares for one old, from a split written as 4:1, 4/1 or 4-for-1.
try_cast(regexp_extract({text}, '{pattern}', 1) as double)
/ nullif(try_cast(regexp_extract({text}, '{pattern}', 2) as double), 0)
