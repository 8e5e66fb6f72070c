"""What `quantail status` prints."""

from typing import Any

from quantail.cli.display import MINUTE, print_table


def print_status(report: dict[str, Any]) -> None:
    commit = f"commit {report['commit']} of {report['committed_at']:{MINUTE}} UTC"
    print(f"{report['warehouse']}: format {report['format']}, {commit}")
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
        for row in report["symbols"]:
            if row["warning"] or row["error"]:
                print(f"{row['symbol']}: {row['warning'] or row['error']}")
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
        print(f"\nChecked {report['checked_files']:,} files: {len(report['problems'])} problem(s).")
    for problem in report["problems"] + report["unread_files"]:
        print(f"Problem: {problem}")
