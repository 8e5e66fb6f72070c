"""Builds warehouse.duckdb.example: simulated results in one file that needs nothing else."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from quantail import sql
from quantail.core import relations
from quantail.export import demo
from quantail.store import schema
from quantail.store.folder import DATABASE

SAMPLE_DAYS = 3


def build(target: Path) -> None:
    with TemporaryDirectory() as folder:
        warehouse, draft = Path(folder, "warehouse"), Path(folder, "example.duckdb")
        demo.build(warehouse, days=480)
        with duckdb.connect(config={"storage_compatibility_version": "v1.4.0"}) as con:
            con.sql(f"attach {sql.literal(warehouse / DATABASE)} as built (read_only)")
            con.sql(f"attach {sql.literal(draft)} as example (block_size 16384); use example; set timezone = 'UTC'")
            schema.create_schema(con)
            # The folder that built the file means nothing to its readers.
            local = {
                "loads": "replace (parse_filename(file) as file)",
                "warehouse_info": "replace ('' as root)",
            }
            for table in relations.stored_as("table"):
                con.sql(f"insert into {table.name} select * {local.get(table.name, '')} from built.{table.name}")
            [(since,)] = con.sql(
                f"select distinct date from daily order by date desc limit 1 offset {SAMPLE_DAYS - 1}"
            ).fetchall()
            samples = {
                "ticks": f"ts >= '{since}'",
                "bars": f"date >= '{since}'",
                "intraday_returns": f"date >= '{since}'",
                "events": f"date >= '{since}'",
                "event_risk": f"date >= '{since}'",
            }
            for view in relations.stored_as("files"):
                con.sql(f"drop view {view.name}")
                con.sql(f"create table {view.name} as from built.{view.name} where {samples.get(view.name, 'true')}")
                extent = f", of the last {SAMPLE_DAYS} days only" if view.name in samples else ""
                schema.describe(con, view, "table", f"{view.about} Simulated data{extent}.")
            for view in relations.views_over_files():
                schema.describe(con, view, "view", view.about)
        shutil.copyfile(draft, target)


if __name__ == "__main__":
    build(Path(sys.argv[1]))
