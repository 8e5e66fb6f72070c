-- Adds each series' `rank` among its rivals to a relation with a mean loss `fz0`.
create macro ranked_by_fz0(relation) as table
select
    *,
    case
        when fz0 is not null then rank() over (partition by symbol, span, level, horizon order by fz0 nulls last)
    end as rank
from query_table(relation)
