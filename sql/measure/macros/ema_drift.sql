-- The exponential mean of a list of past returns, oldest first, over a span of `days`. It starts at their plain mean.
create macro ema_drift(returns, days) as list_reduce(
    [value::double for value in returns if value is not null],
    lambda mean, value: mean + 2 / (days + 1) * (value - mean),
    list_avg(returns)::double
)
