"""The application that the commands add themselves to, and its exit codes."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from quantail.pipeline.refreshing import RefreshReport

# Typer exits with 2 on a wrong command line.
FAILED, PARTLY_FAILED, LOCKED, IN_DOUBT, UNPUBLISHED, INTERRUPTED = 1, 3, 4, 5, 6, 130

app = typer.Typer(
    help="Tail risk from tick data: Value-at-Risk and Expected Shortfall, with their backtests.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"quantail {version('quantail')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def exit_if_failed(report: "RefreshReport") -> None:
    for symbol, cause in report.failed.items():
        typer.echo(f"error: {symbol} failed: {cause}", err=True)
    if report.failed:
        raise typer.Exit(PARTLY_FAILED)
