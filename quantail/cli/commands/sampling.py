"""`sample`."""

from datetime import datetime
from typing import Annotated

import typer
from typer import Argument, Option

from quantail.cli import options as o
from quantail.cli.app import PARTLY_FAILED, app


@app.command()
def sample(
    warehouse: o.Warehouse,
    symbol: Annotated[str, Argument(metavar="SYMBOL")],
    until: Annotated[
        datetime | None, Option(metavar="DAY", formats=["%Y-%m-%d"], help="The last day to sample on.")
    ] = None,
    window: Annotated[int | None, Option(metavar="DAYS", help="The days to sample on. By default, all.")] = None,
    probabilities: Annotated[
        list[float] | None,
        Option("--probability", metavar="P", help="A quantile to forecast. Repeat it. By default 0.01, 0.025, 0.05."),
    ] = None,
    chains: Annotated[int, Option(metavar="N", help="Independent chains.")] = 4,
    sweeps: Annotated[int, Option(metavar="N", help="Each chain's sweeps after tuning.")] = 20_000,
    epoch_sweeps: Annotated[int, Option(metavar="N", help="The sweeps of one tuning epoch.")] = 6_000,
    most_epochs: Annotated[int, Option(metavar="N", help="Tuning stops after so many epochs.")] = 30,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same draws.")] = 0,
    threads: o.Threads = None,
) -> None:
    """Sample the posterior of a symbol's dynamic quantile function model, and store it in the dqf_ tables."""
    from quantail.cli import display
    from quantail.dqf.sampling import DEFAULT_PROBABILITIES, sample_dqf

    with display.progress() as progress:
        posterior = sample_dqf(
            warehouse,
            symbol,
            until=until.date() if until else None,
            window=window,
            probabilities=probabilities or DEFAULT_PROBABILITIES,
            chains=chains,
            sweeps=sweeps,
            epoch_sweeps=epoch_sweeps,
            most_epochs=most_epochs,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    formats = {"parameter": "", "mean": ".4g", "lower": ".4g", "upper": ".4g", "r_hat": ".3f", "effective_size": ".0f"}
    rows = posterior.tables["dqf_posterior"].select(*formats).rows()
    cells = (list(map(format, row, formats.values())) for row in rows)
    display.print_table(list(formats), cells, numeric=list(formats)[1:])
    typer.echo(f"Stored in the dqf_ tables; {posterior.warning or 'converged'}.")
    if not posterior.converged:
        raise typer.Exit(PARTLY_FAILED)
