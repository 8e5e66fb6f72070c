"""The stages of a refresh. Each module here declares one, as `STAGE`."""

from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pkgutil import iter_modules

from quantail.pipeline.stage import Group, Stage


@cache
def declared() -> list[Stage]:
    return [import_module(f"{__name__}.{module.name}").STAGE for module in iter_modules(__path__)]


def upstream(stage: Stage, group: Group) -> list[Stage]:
    """The stages whose changes for a symbol or portfolio are changes for this one."""
    others = (other for other in declared() if other is not stage and group in other.groups)
    return [other for other in others if other.name in stage.follows or stage.inputs.keys() & other.all_outputs]


@cache
def in_order(group: Group) -> list[Stage]:
    stages = {stage.name: stage for stage in declared() if group in stage.groups}
    graph = {name: [other.name for other in upstream(stage, group)] for name, stage in stages.items()}
    return [stages[name] for name in TopologicalSorter(graph).static_order()]
