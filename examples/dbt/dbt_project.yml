name: tail_risk
version: "1.0"
profile: tail_risk

flags:
  send_anonymous_usage_stats: false

vars:
  calendar: XNYS

models:
  tail_risk:
    # A view would call quantail's macros whenever it is read, and so would work only with the plugin.
    +materialized: table
