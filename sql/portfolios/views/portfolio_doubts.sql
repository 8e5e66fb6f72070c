-- One row for each portfolio and reason why its figures are provisional.
-- A doubt about symbols counts only if their own VaR is a twentieth of the portfolio's.
with doubted as (
    select symbol, min(reason) as reason from doubts group by symbol
),

held as (
    select portfolio, level, sum(var_money) as alone, arg_max(symbol || ': ' || reason, (var_money, symbol)) as largest,
        count(distinct symbol) - 1 as others
    from positions
    join doubted using (symbol)
    group by all
)

select symbol, note as reason from portfolio_notes where kind != 'warning'
union
select portfolio, largest || case when others > 0 then format(' (and {} more in doubt)', others) else '' end
from held
join new_book_forecasts as whole on (whole.symbol, whole.level, horizon) = (portfolio, held.level, 1)
where alone >= 0.05 * whole.var_money
