-- One row for each symbol with a stressed ES.
select
    symbol,
    level as stress_level,
    coalesce(es_money, coalesce(gross, 1) * lost(es)) as es,
    coalesce(stressed_es_money, coalesce(gross, 1) * lost(stressed_es)) as stressed_es,
    stressed_from,
    stressed_until
from stressed_risk
semi join shown using (symbol)
left join (select distinct symbol, gross_exposure as gross from next_money) using (symbol)
where stressed_risk.stressed_es is not null
