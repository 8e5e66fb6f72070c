-- One row for each forecast on one side of its symbol's checkpoint. Only the models in `forecasts` are each other's rivals.
with chosen as not materialized (
    select all_rows.*, symbols_last_origin from all_rows join checkpoints using (symbol) where {side}
),

rival_rows as not materialized (
    from chosen where source = 'forecasts'
)

from shared_days('rival_rows')
union all
select *, false from chosen where source != 'forecasts'
