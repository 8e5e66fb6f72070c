-- Whether a log change in price is close to a factor of 100 or 1,000, as from pence to pounds.
create macro looks_like_unit_change(change) as
    least(abs(abs(change) - ln(100)), abs(abs(change) - ln(1000))) < 0.2
