sources:
  - name: market
    tables:
      - name: ticks
        description: Trades with symbol, a zoned ts, price and size.
        config:
          meta:
            external_location: "read_parquet('ticks/*.parquet')"
