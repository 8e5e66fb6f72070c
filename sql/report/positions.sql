-- One row for each portfolio and position, with its tags, from the largest part of ES at the highest level.
with tags as (
    select portfolio, position, map(list(tag order by tag), list(value order by tag)) as tags
    from position_tags
    group by portfolio, position
)

select
    portfolio as symbol,
    positions.symbol as member,
    level as risk_level,
    quantity,
    exposure,
    var_money as var,
    es_contribution,
    proxy,
    filled_share,
    coalesce(tags.tags, map {}) as tags
from positions
semi join shown_portfolios using (portfolio)
left join tags using (portfolio, position)
order by es_contribution desc nulls last, position
