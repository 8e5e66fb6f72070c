"""The `quantail` command."""

import atexit
import gc
import io
import os
import sys

from quantail.cli import commands
from quantail.cli.app import FAILED, INTERRUPTED, LOCKED, app
from quantail.errors import LockedError, QuantailError


def main() -> None:
    # The small linear algebra here gains nothing from threads, and idle ones would take time from the tasks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A log in an ASCII locale must not stop at a symbol that it cannot spell.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # The libraries make many lasting objects on import, which the collector would visit again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    commands.add_all()
    try:
        app(prog_name="quantail")
    except QuantailError as error:
        print(f"error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        sys.exit(LOCKED if isinstance(error, LockedError) else FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
