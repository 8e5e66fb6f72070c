-- One row for each period of a survey, with the stretch of the file in which its rows lie.
select
    date_trunc('{period}', day)::date as start,
    min(first_seq),
    max(last_seq),
    min(first_us),
    max(last_us)
from survey
group by start
order by start
