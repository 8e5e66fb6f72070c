-- One row for each symbol, level and origin.
select * from forecast('{{ ref("daily") }}', model := 'blend', levels := [0.95, 0.99], calendar := '{{ var("calendar") }}')
