"""`--strict`: lets a nightly job fail on a figure that nobody should act on unread."""

from pathlib import Path
from typing import Annotated

import typer

IN_DOUBT = 5
MOST_SHOWN = 20

Strict = Annotated[
    bool, typer.Option("--strict", help="Exit with 5 if a figure is provisional or a limit is exceeded.")
]


def exit_if_in_doubt(warehouse: Path, name: str | None = None) -> None:
    """Looks at the whole warehouse, or at the one symbol or portfolio with this name."""
    from quantail import sql
    from quantail.loaders.messages import listing, printable
    from quantail.store.connection import connect

    with connect(warehouse) as con:
        findings = con.sql(sql.query("cli/strict_findings"), params={"name": name}).fetchall()
    for symbols, finding in findings[:MOST_SHOWN]:
        typer.echo(f"strict: {listing(symbols, 5)}: {printable(finding)}", err=True)
    if findings[MOST_SHOWN:]:
        typer.echo(f"strict: and {len(findings) - MOST_SHOWN:,} more: see `latest_risk` and `limit_usage`", err=True)
    if findings:
        raise typer.Exit(IN_DOUBT)
