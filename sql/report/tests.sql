-- One row for each symbol, level and topic: the lowest p-value of its one-day tests, and the number run on all topics.
with run as (
    select symbol, level, test, p_exact, verdict
    from backtests
    semi join shown using (symbol, model)
    where horizon = 1 and verdict != 'untestable'
),

topics as (
    select test, (about_test(test)).topic as topic from (select distinct test from run)
)

select
    symbol,
    level,
    topic,
    min(p_exact) as p_exact,
    bool_or(verdict = 'reject') as rejects,
    (sum(count(*)) over (partition by symbol, level))::integer as tests_run
from run
join topics using (test)
group by symbol, level, topic
