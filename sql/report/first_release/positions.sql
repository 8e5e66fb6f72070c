-- One row for each portfolio and symbol held.
select portfolio, symbol as position, symbol, level, exposure, es_contribution
from portfolio_risk
where horizon = 1 and level = (select max(level) from levels) and symbol is not null
