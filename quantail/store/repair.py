"""What a full refresh does about damaged result files."""

from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail.store import results
from quantail.store.folder import DATABASE
from quantail.store.manifest import Manifest
from quantail.store.published import attach


def drop_damaged_results(con: DuckDBPyConnection, root: Path, manifest: Manifest) -> None:
    """Results are about to be recomputed. Issued forecasts cannot be, so they come back from the published copy."""
    for name, files in manifest.results.items():
        intact = [file for file in files if file.is_intact(root)]
        if name == "issued_log" and len(intact) < len(files):
            attach(con, root / DATABASE)
            sources = ["warehouse.issued_log", *([results.scan(root, intact)] if intact else [])]
            rows = " union by name ".join(f"from {source}" for source in sources)
            intact = results.write(con, root, name, f"from ({rows}) order by symbol, origin")
        manifest.results[name] = intact
