"""What `quantail status` prints."""

from pathlib import Path
from typing import Any

from quantail.cli.display import MINUTE, print_notes, print_table
from quantail.export.report.wording import counted
from quantail.loaders.messages import printable


def print_status(report: dict[str, Any]) -> None:
    name = printable(Path(report["warehouse"]).name)
    print(f"{name}: last changed {report['committed_at']:{MINUTE}} UTC")
    if report["symbols"]:
        names = ["symbol", "days", "last_date", "age_days", "sessions_behind", "forecast_date", "failed_days"]
        rows = (
            [
                *(row[name] for name in names),
                "failed" if row["error"] else "needs a refresh" if row["is_stale"] else row["status"],
            ]
            for row in report["symbols"]
        )
        print()
        print_table(
            [*(name.replace("_", " ") for name in names), "status"],
            rows,
            ["days", "age days", "sessions behind", "failed days"],
        )
        print_notes((row["symbol"], note) for row in report["symbols"] if (note := row["warning"] or row["error"]))
    if report["refreshes"]:
        header = ["refresh (UTC)", "seconds", "symbols", "symbol-days", "failed", "seconds by stage"]
        rows = (
            [
                f"{run['started_at']:%Y-%m-%d %H:%M:%S}",
                f"{run['seconds']:.1f}",
                run["symbols"],
                run["symbol_days"],
                len(run["failed"]),
                ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in run["stage_seconds"].items()),
            ]
            for run in report["refreshes"]
        )
        print()
        print_table(header, rows, header[1:5])
    if report["checked_files"]:
        print(f"\nChecked {report['checked_files']:,} files: {counted(len(report['problems']), 'problem')}.")
    for problem in report["problems"] + report["unread_files"]:
        print(f"Problem: {problem}")
