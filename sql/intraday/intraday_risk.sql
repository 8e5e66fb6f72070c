-- `marks` has a row for each mark and span ahead, with a column of VaR and of ES for each level.
select
    symbol,
    make_timestamptz(us) as ts,
    {ahead}[span + 1] as ahead,
    unnest({levels}::double[]) as level,
    date,
    minute,
    minutes_ahead,
    ret_so_far,
    unnest(var) as var,
    unnest(es) as es,
    ret,
    status
from marks
