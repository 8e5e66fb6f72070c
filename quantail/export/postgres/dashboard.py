"""What the Superset dashboard shows: its charts, row by row, and its filters."""

from dataclasses import dataclass
from typing import Any

TITLE = "Tail risk"
PERCENT = ".2%"


@dataclass(frozen=True)
class Chart:
    """`form` is Superset's form data. A row is 12 wide, and a height is in steps of 8 pixels."""

    title: str
    about: str
    relation: str
    form: dict[str, Any]
    width: int = 6
    height: int = 45
    # An overview shows every symbol, whichever is chosen.
    is_overview: bool = False
    default_model_only: bool = False

    @property
    def dataset(self) -> str:
        return f"default_{self.relation}" if self.default_model_only else self.relation


def _where(condition: str) -> dict[str, Any]:
    return {"adhoc_filters": [{"clause": "WHERE", "expressionType": "SQL", "sqlExpression": condition}]}


def _table(columns: str, order: str, percents: str = "", where: str = "true", **formats: str) -> dict[str, Any]:
    """`order` has the columns to sort by, with a minus before one that falls."""
    formats |= dict.fromkeys(percents.split(), PERCENT)
    return _where(where) | {
        "viz_type": "table",
        "query_mode": "raw",
        "all_columns": columns.split(),
        "order_by_cols": [f'["{name.lstrip("-")}", {str(name[0] != "-").lower()}]' for name in order.split()],
        "column_config": {
            name: {"d3NumberFormat": form, "d3SmallNumberFormat": form} for name, form in formats.items()
        },
        "table_timestamp_format": "%Y-%m-%d",
        "show_cell_bars": False,
        # A symbol's name is text, whatever it looks like.
        "allow_render_html": False,
        "row_limit": 5000,
    }


def _metrics(metrics: dict[str, str]) -> list[dict[str, Any]]:
    return [
        {"expressionType": "SQL", "sqlExpression": expression, "label": label, "hasCustomLabel": True}
        for label, expression in metrics.items()
    ]


def _lines(x: str, metrics: dict[str, str], where: str = "true", by: str = "", **form: Any) -> dict[str, Any]:
    return _where(where) | {
        "viz_type": "echarts_timeseries_line",
        "x_axis": x,
        "metrics": _metrics(metrics),
        "groupby": by.split(),
        "y_axis_format": ".1%",
        "truncate_metric": True,
        "show_legend": True,
        "rich_tooltip": True,
        "row_limit": 50_000,
        **form,
    }


ROWS = [
    [
        Chart(
            "Next session's risk",
            "VaR and ES are losses, close to close. The zone is Basel's traffic light on the last 250 days.",
            "latest_risk",
            _table("symbol level date var es previous_var zone model status warning", "-var", "var es previous_var"),
            width=12,
            height=36,
            is_overview=True,
        ),
    ],
    [
        Chart(
            "Returns against VaR and ES",
            "The default model's one-day forecasts, drawn as returns. A return below VaR is a breach.",
            "forecasts",
            _lines("date", {"return": "max(ret)", "VaR": "max(-var)", "ES": "max(-es)"}, zoomable=True),
            width=12,
            height=55,
            default_model_only=True,
        ),
    ],
    [
        Chart(
            "Verdict",
            "One verdict on all the default model's backtests, which allows for their number.",
            "backtest_verdicts",
            _table("symbol verdict summary first_date last_date", "symbol"),
            width=12,
            height=18,
            default_model_only=True,
        ),
    ],
    [
        Chart(
            "Backtests of the default model",
            "A verdict goes by the exact p-value, at 5%.",
            "backtests",
            _table(
                "test verdict p_exact n breaches expected_breaches",
                "p_exact",
                p_exact=".3f",
                expected_breaches=".1f",
                n=",d",
            ),
            height=74,
            default_model_only=True,
        ),
        Chart(
            "Breaches, newest first",
            "The days on which the loss was above the default model's VaR.",
            "breaches",
            _table(
                "date ret var es loss_over_var overnight_ret",
                "-date",
                "ret var es overnight_ret",
                loss_over_var=".2f",
            ),
            height=74,
            default_model_only=True,
        ),
    ],
    [
        Chart(
            "Model league",
            "One-day models by their joint loss of VaR and ES on the days that they share; lower is better.",
            "model_league",
            _table("span rank model fz0 pinball n", "span rank", where="horizon = 1", fz0=".4f", pinball=".3e", n=",d"),
        ),
        Chart(
            "VaR by horizon, in sessions",
            "From the latest origin, for each long-horizon model.",
            "term_structure",
            _lines("horizon", {"VaR": "max(var)"}, by="model", markerEnabled=True),
        ),
    ],
    [
        Chart(
            "Realized VaR",
            "Each session's risk, measured from its own returns on the calendar clock.",
            "realized_risk",
            _lines("date", {"VaR": "avg(var)"}, "clock = 'calendar'", by="method"),
        ),
        Chart(
            "Ticks rejected",
            "The share of each month's rows that cleaning rejected, those out of hours included.",
            "data_quality",
            _lines("date", {"rejected": "sum(rejected)::float / sum(loaded)"}, time_grain_sqla="P1M")
            | {"viz_type": "echarts_timeseries_bar", "y_axis_format": PERCENT, "show_legend": False},
        ),
    ],
]
CHARTS = [chart for row in ROWS for chart in row]

# Each filter takes one value of a column, and starts on the first: the lowest if True, and otherwise the highest.
FILTERS = {"symbol": True, "level": False}
FILTER_DATASET = "latest_risk"
