-- Stands in for model_extras.sql where no model needs it.
select
    '' as symbol,
    '' as model,
    null::double[] as gh,
    null::double[] as variant_var,
    null::double[] as variant_es,
    null::struct(day bigint, parameter varchar, value double)[] as stored
limit 0
