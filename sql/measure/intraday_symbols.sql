-- The symbols with more than finished daily bars. One test to a scan, so that the files' statistics can answer it.
select symbol from ({session_stats}) where slots > 1 and close is not null
union
select symbol from ({session_stats}) where early_stop_minutes > 0 and close is not null
