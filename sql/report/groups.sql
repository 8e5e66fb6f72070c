-- One row for each portfolio, level, tag and value. Tags with the fewest values, such as desks, come first.
select portfolio as symbol, level, tag, value, gross, net, var_money as var, es_contribution
from group_risk
semi join shown_portfolios using (portfolio)
order by count(*) over (partition by portfolio, level, tag), tag, es_contribution desc nulls last, value
