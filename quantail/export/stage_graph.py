"""Writes the graph and table of the stages into docs/architecture.md, from their declarations."""

import re
import sys
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path

from quantail.pipeline import stages
from quantail.pipeline.stage import SAME_DAY, SINCE_RESTART, WHOLE_HISTORY

_GENERATED = re.compile(r"(?s)(<!-- stages -->\n).*(<!-- end of stages -->)")


def _reads(inputs: Mapping[str, timedelta], whose: str = "") -> Iterator[str]:
    for name, back in inputs.items():
        named = {SAME_DAY: "", SINCE_RESTART: " (since a restart)", WHOLE_HISTORY: " (all)"}
        yield f"{whose}`{name}`" + named.get(back, f" ({back.days} days)")


def _lines() -> Iterator[str]:
    ordered = {stage.name: stage for group in ("symbols", "portfolios") for stage in stages.in_order(group)}.values()
    yield "```mermaid\nflowchart LR"
    for stage in ordered:
        before = {other.name for group in stage.groups for other in stages.upstream(stage, group)}
        members = {
            other.name for other in ordered if other is not stage and stage.member_inputs.keys() & other.all_outputs
        }
        yield from (f"    {name} --> {stage.name}" for name in sorted(before))
        yield from (f"    {name} -. members .-> {stage.name}" for name in sorted(members))
    yield "```\n\n| Stage | For | Reads, and how far back | Writes |\n|---|---|---|---|"
    for stage in ordered:
        reads = ", ".join([*_reads(stage.inputs), *_reads(stage.member_inputs, "members' ")])
        writes = ", ".join(f"`{name}`" for name in stage.all_outputs)
        yield f"| {stage.name} | {', '.join(stage.groups)} | {reads} | {writes} |"


def with_stages(page: str) -> str:
    return _GENERATED.sub(lambda found: found[1] + "\n".join(_lines()) + "\n" + found[2], page)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_stages(path.read_text(encoding="utf-8")), encoding="utf-8")
