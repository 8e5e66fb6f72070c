-- One row for each symbol and day: the g-and-h distribution of its one-minute returns.
-- `quantiles` is not published: the rivals and the scoring of quantile forecasts read it.
select
    symbol,
    date,
    fit.a as a,
    fit.b as b,
    fit.g as g,
    fit.h as h,
    fit.minutes as minutes,
    coalesce(problem, fit.status, 'no one-minute prices') as status,
    fit.quantiles as quantiles
from ({fitted_days})
order by symbol, date
