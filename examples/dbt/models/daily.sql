-- One row for each symbol and session.
select * from daily_returns('{{ ref("bars") }}', calendar := '{{ var("calendar") }}')
