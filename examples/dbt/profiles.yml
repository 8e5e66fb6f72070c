tail_risk:
  target: local
  outputs:
    local:
      type: duckdb
      path: risk.duckdb
      threads: 2
      plugins:
        - module: quantail.export.dbt
