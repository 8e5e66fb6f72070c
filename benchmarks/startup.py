"""How soon the command answers, beside a bare import of DuckDB."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import quantail
from benchmarks.measuring import Result, seconds

ROUNDS, TARGET = 15, 3


def run(folder: Path) -> Iterator[Result]:
    warehouse = folder / "warehouse"
    quantail.load(warehouse, quantail.simulate("A", 320, 300, seed=0).ticks, calendar="XNYS")
    quantail.refresh(warehouse)
    # pip compiles what it installs, and a checkout may have no bytecode. The first round writes it for both sides.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    sql = ["-m", "quantail", "sql", str(warehouse)]
    commands = {
        "duckdb": (["-c", "import duckdb"], None),
        "--help": (["-m", "quantail", "--help"], TARGET),
        "sql on a table": ([*sql, "from daily order by date desc limit 5"], TARGET),
        "sql --csv on a table": ([*sql, "from daily", "--csv"], TARGET),
        # This one also times a query that runs the traffic lights and the warnings.
        "sql on latest_risk": ([*sql, "from latest_risk"], TARGET),
    }
    start = partial(subprocess.run, env=environment, stdout=subprocess.DEVNULL, check=True)
    # The commands take turns, so that a busy moment slows them all.
    rounds = [
        {name: seconds(partial(start, [sys.executable, *arguments])) for name, (arguments, _) in commands.items()}
        for _ in range(ROUNDS + 1)
    ]
    times = {name: median(one[name] for one in rounds[1:]) for name in commands}
    peer = times.pop("duckdb")
    for name, time in times.items():
        detail = f"{time * 1e3:.0f} ms against {peer * 1e3:.0f} ms"
        yield Result(f"quantail {name}, over `import duckdb`", time / peer, detail, at_most=commands[name][1])
