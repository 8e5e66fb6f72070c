"""The commands. Each imports what it needs when it runs, so that `--help` and `sql` start quickly."""

from importlib import import_module
from pkgutil import iter_modules

from quantail.cli.app import app

# What `quantail --help` lists, in this order. Each fits one line of 80 columns.
_OVERVIEW = {
    "run": "Load files, and print the next session's risk.",
    "demo": "Try it all on simulated markets.",
    "report": "Write a report as one HTML file.",
    "sql": "Query a warehouse.",
    "load": "Load files into a warehouse.",
    "refresh": "Recompute what has changed.",
    "status": "Show freshness, failures and recent refreshes.",
    "unload": "Undo a load.",
    "actions": "Add splits and dividends.",
    "review": "Confirm or deny a suspect day.",
    "portfolio": "Add a portfolio, and print its risk in money.",
    "what-if": "Print the risk in money of proposed positions.",
    "backtest": "Backtest forecasts that were made elsewhere.",
    "publish": "Send the results to PostgreSQL.",
    "superset": "Write an Apache Superset dashboard for those results.",
    "sample": "Sample a quantile function model's posterior.",
}


def add_all() -> None:
    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    for command in app.registered_commands:
        command.name = command.name or getattr(command.callback, "__name__", "")
        command.short_help = _OVERVIEW.get(command.name, command.short_help)
    places = {name: place for place, name in enumerate(_OVERVIEW)}
    app.registered_commands.sort(key=lambda command: places.get(str(command.name), len(places)))
