-- One row for each symbol with a stressed ES.
from stressed_risk
semi join shown using (symbol)
where stressed_es is not null
