-- One row for each regulatory count that says more than a statistical light. Of actual and hypothetical P&L, the one
-- with more exceptions decides.
with lights as (
    select *, regexp_replace(span, '(actual|hypothetical)$', '') as common_span
    from regulatory_lights('contenders', since := $since, until := $until)
)

select * replace (common_span as span), regexp_extract(lights.span, '(actual|hypothetical)$') as outcome
from lights
window outcomes as (partition by symbol, model, common_span, level)
qualify row_number() over (outcomes order by exceptions desc, lights.span) = 1 and (missing > 0 or count(*) over outcomes > 1)
order by symbol, model, common_span, level
