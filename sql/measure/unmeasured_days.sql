-- The rows of `gh_fits` for daily bars, which have nothing to measure.
select
    symbol,
    date,
    null::double as a,
    null::double as b,
    null::double as g,
    null::double as h,
    null::integer as minutes,
    coalesce(problem, case when wrong_level then 'suspect' end, 'no one-minute prices') as status,
    null::double[] as quantiles
from ({session_stats}) as sessions
join measured_from using (symbol)
left join (select symbol, date, problem from planned_days) using (symbol, date)
where date >= cutoff and date >= '{since}' and close is not null and slots = 1 and not counts_ticks
order by symbol, date
