-- Brings each period's rows together, in any order.
select {varying}, date_trunc('{period}', make_timestamp(epoch_us(ts)))::date as start from ({ticks}) order by start
