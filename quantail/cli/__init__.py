"""The `quantail` command."""

import atexit
import gc
import io
import os
import sys
from pathlib import Path

from quantail.core.errors import LockedError, QuantailError, UnpublishedError
from quantail.core.import_hook import import_after


def _run(arguments: list[str]) -> None:
    match arguments:
        # Typer takes as long to load and to check arguments as a query takes to run, and this form needs no checks.
        case ["sql", warehouse, query, *flags] if flags in ([], ["--csv"]) and "-" not in (warehouse[:1], query[:1]):
            from quantail.cli.querying import print_query

            print_query(Path(warehouse), query, as_csv=bool(flags))
            sys.stdout.flush()
        case _:
            from quantail.cli import commands
            from quantail.cli.app import app

            commands.add_all()
            app(arguments, prog_name="quantail")


def main() -> None:
    # The small linear algebra here gains nothing from threads, and idle ones would take time from the tasks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A log in an ASCII locale must not stop at a symbol that it cannot spell.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # The libraries make many lasting objects on import, which the collector would visit again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    import_after("pyarrow", "quantail.cli.without_pandas")
    try:
        _run(sys.argv[1:])
    except QuantailError as error:
        from quantail.cli.app import FAILED, LOCKED, UNPUBLISHED

        print(f"error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        codes: dict[type, int] = {LockedError: LOCKED, UnpublishedError: UNPUBLISHED}
        sys.exit(codes.get(type(error), FAILED))
    except KeyboardInterrupt:
        from quantail.cli.app import INTERRUPTED

        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        # The reader, such as `head`, has gone. Python would complain again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
