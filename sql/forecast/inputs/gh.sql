-- One row for each symbol and day with a g-and-h fit.
select symbol, date, [gh_a, gh_log_b, gh_g, gh_h] as figures from day_measures where gh_a is not null
