"""What the Superset dashboard shows: its charts, by tab and row, and its filters."""

from dataclasses import dataclass
from typing import Any, NamedTuple

TITLE = "Tail risk"
PERCENT, MONEY = ".2%", ",.0f"
# The tables hold log figures. A dataset gains each as a share of value, under its name and `_share`.
SHARES = {
    **{name: f"1 - exp(-{name})" for name in ("var", "es", "previous_var")},
    **{name: f"exp({name}) - 1" for name in ("ret", "overnight_ret")},
}


@dataclass(frozen=True)
class Chart:
    """`form` is Superset's form data. A row is 12 wide, and a height is in steps of 8 pixels."""

    title: str
    about: str
    relation: str
    form: dict[str, Any]
    width: int = 6
    height: int = 45
    # The filters that pass it by, though it has their column.
    ignores: tuple[str, ...] = ()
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


def _totals(by: str, metrics: dict[str, str], where: str = "true") -> dict[str, Any]:
    """A table of money, with a row for each value of the columns `by`."""
    table = _table("", "", "", where, **dict.fromkeys(metrics, MONEY))
    return table | {"query_mode": "aggregate", "groupby": by.split(), "metrics": _metrics(metrics)}


def _money_table(columns: str, order: str, money: str) -> dict[str, Any]:
    return _table(f"{columns} {money}", order, "", "true", **dict.fromkeys(money.split(), MONEY))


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


_SYMBOLS = [
    [
        Chart(
            "Next session's risk",
            "Losses as a share of value, close to close. The zone is Basel's traffic light on the last 250 days.",
            "latest_risk",
            _table(
                "symbol level date var_share es_share previous_var_share zone model status provisional warning",
                "-var_share",
                "var_share es_share previous_var_share",
            ),
            width=12,
            height=36,
            ignores=("symbol",),
        ),
    ],
    [
        Chart(
            "Returns against VaR and ES",
            "The default model's one-day forecasts, drawn as returns. A return below VaR is a breach.",
            "forecasts",
            _lines(
                "date",
                {"return": "max(exp(ret) - 1)", "VaR": "max(exp(-var) - 1)", "ES": "max(exp(-es) - 1)"},
                zoomable=True,
            ),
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
                "date ret_share var_share es_share loss_over_var overnight_ret_share",
                "-date",
                "ret_share var_share es_share overnight_ret_share",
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
            _lines("horizon", {"VaR": "max(1 - exp(-var))"}, by="model", markerEnabled=True),
        ),
    ],
    [
        Chart(
            "Realized VaR",
            "Each session's risk, measured from its own returns on the calendar clock.",
            "realized_risk",
            _lines("date", {"VaR": "avg(1 - exp(-var))"}, "clock = 'calendar'", by="method"),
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
_PORTFOLIOS = [
    [
        Chart(
            "Portfolios' next session",
            "One-day VaR and ES in each portfolio's currency, for the positions held from its last close.",
            "portfolio_risk",
            _totals(
                "portfolio origin currency provisional",
                {
                    "VaR": "max(var_money)",
                    "ES": "max(es_money)",
                    "gross": "max(gross_exposure)",
                    "net": "sum(exposure)",
                },
                "horizon = 1",
            ),
            width=12,
            height=24,
            ignores=("symbol",),
        ),
    ],
    [
        Chart(
            "P&L against VaR",
            "The gain of the positions held each day. A loss beyond VaR is a breach.",
            "portfolio_history",
            _lines(
                "date",
                {"P&L": "max(pnl)", "VaR": "max(-var_money)"},
                by="portfolio",
                y_axis_format=MONEY,
                truncate_metric=False,
                zoomable=True,
            ),
            width=12,
            height=55,
        ),
    ],
    [
        Chart(
            "What changed VaR, newest first",
            "The parts from prices, volatility and trades add up to the change since the close before.",
            "risk_changes",
            _money_table("origin portfolio", "-origin portfolio", "var_money from_prices from_volatility from_trades"),
        ),
        Chart(
            "Limits, newest first",
            "Each limit and the figure that it limits, at each close.",
            "limit_usage",
            _money_table("origin portfolio name is_exceeded", "-origin portfolio name", "used amount"),
            ignores=("level",),
        ),
    ],
    [
        Chart(
            "Desks and other groups",
            "Each group's risk standing alone, and its part of the portfolio's ES.",
            "group_risk",
            _money_table("portfolio tag value", "portfolio tag -es_contribution", "net var_money es_contribution"),
        ),
        Chart(
            "Stress tests",
            "What today's positions would gain in each. A loss is negative.",
            "stress_results",
            _totals("portfolio scenario", {"P&L": "sum(pnl)"}),
            ignores=("symbol",),
        ),
    ],
    [
        Chart(
            "Positions, by their part of ES",
            "At the highest level in the settings. A negative part is a hedge.",
            "positions",
            _money_table("portfolio position level", "-es_contribution", "exposure var_money es_contribution"),
            width=12,
            ignores=("symbol", "level"),
        ),
    ],
]
TABS = {"Symbols": _SYMBOLS, "Portfolios": _PORTFOLIOS}
CHARTS = [chart for rows in TABS.values() for row in rows for chart in row]


class Filter(NamedTuple):
    """It takes one value of a column. A required one starts on the first, and blocks the dashboard if there is none."""

    column: str
    dataset: str
    is_required: bool = True
    is_ascending: bool = True


FILTERS = (
    Filter("symbol", "latest_risk"),
    Filter("level", "latest_risk", is_ascending=False),
    Filter("portfolio", "portfolio_risk", is_required=False),
)
