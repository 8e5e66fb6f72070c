-- One row for each symbol and test that could be run on its one-day forecasts.
select symbol, test, (about_test(test)).topic as topic, p_exact, verdict
from own_tests
where level = getvariable('level') and horizon = 1 and verdict != 'untestable'
