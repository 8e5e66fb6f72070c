-- One row for each portfolio, level and symbol held, from the largest part of the one-day ES.
select symbol, level, member, exposure, es_contribution
from next_money
where horizon = 1 and es_contribution is not null
order by es_contribution desc, member
