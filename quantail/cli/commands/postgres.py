"""`publish` and `superset`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from quantail.cli import options as o
from quantail.cli.app import app
from quantail.core.errors import OptionError
from quantail.export.postgres import DEFAULT_SCHEMA

Address = Annotated[
    str | None,
    Argument(metavar="[ADDRESS]", help="postgresql://USER@HOST:PORT/DATABASE. By default, $QUANTAIL_POSTGRES."),
]
Schema = Annotated[str, Option(metavar="NAME", help="The schema in PostgreSQL.")]
# Typer would quote a stray argument in its error, and that may be a password.
_KEEPS_STRAYS = {"allow_extra_args": True}


def _refuse_strays(context: typer.Context) -> None:
    if context.args:
        raise OptionError("too many arguments: the address is one, as in postgresql://USER@HOST:PORT/DATABASE")


@app.command(context_settings=_KEEPS_STRAYS)
def publish(
    context: typer.Context,
    warehouse: o.Warehouse,
    address: Address = None,
    schema: Schema = DEFAULT_SCHEMA,
    include: Annotated[
        list[str] | None, Option(metavar="RELATION", help="Also a tick-sized relation, such as bars. Repeat it.")
    ] = None,
    full: Annotated[bool, Option("--full", help="Send every row again.")] = False,
) -> None:
    """Send the results that changed to PostgreSQL, in one transaction."""
    from quantail.cli import display
    from quantail.export.postgres import sync

    _refuse_strays(context)
    with display.progress() as progress:
        report = sync.publish(warehouse, address, schema=schema, include=include or (), full=full, progress=progress)
    place = f"schema {report.schema} of {report.address}"
    if report.sent:
        tables = f"{len(report.sent)} of the {len(report.rows)} tables"
        typer.echo(f"Sent {sum(report.sent.values()):,} row(s) to {tables} in {place}.")
    else:
        typer.echo(f"Nothing to send: {place} is up to date.")


@app.command(context_settings=_KEEPS_STRAYS)
def superset(
    context: typer.Context,
    address: Address = None,
    schema: Schema = DEFAULT_SCHEMA,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The ZIP file to write.")] = Path(
        "quantail-superset.zip"
    ),
) -> None:
    """Write an Apache Superset dashboard for the tables that `publish` fills."""
    from quantail.export.postgres.superset import write_bundle

    _refuse_strays(context)
    write_bundle(output, address, schema)
    typer.echo(f"Wrote {output}. Import it under Dashboards in Superset, which asks for the database's password.")
