-- Fails with a row for each rejected series. The overall verdict allows for the number of tests, so that a correct
-- model seldom stops a run.
select symbol, model, level, summary
from overall_verdicts('{{ ref("backtests") }}')
where verdict = 'reject'
