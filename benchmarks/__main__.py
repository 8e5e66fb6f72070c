"""python -m benchmarks [--papers] [NAME...]: runs the named benchmarks, or all. Exits with 1 if a target is missed.

With --papers, those that reproduce a paper's tables also rewrite their part of docs/papers.md, and are the default.
"""

import sys
from compileall import compile_dir
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import papers


def _defining(function: str) -> list[str]:
    modules = Path(__file__).parent.glob("[a-z]*.py")
    return sorted(path.stem for path in modules if f"\ndef {function}(" in path.read_text(encoding="utf-8"))


def main(arguments: list[str]) -> int:
    names, writes_page = [name for name in arguments if name != "--papers"], "--papers" in arguments
    if unknown := set(names) - set(_defining("run")):
        sys.exit(f"no benchmark {', '.join(unknown)}: choose from {', '.join(_defining('run'))}")
    # As in an installed package, a command should not spend its start on compiling Python.
    for folder in ("quantail", "loaders", "sql", "udfs"):
        compile_dir(Path(__file__).parents[1] / folder, quiet=1)
    missed = 0
    for name in names or _defining("rows" if writes_page else "run"):
        print(f"\n== {name}", flush=True)
        module = import_module(f"benchmarks.{name}")
        with TemporaryDirectory() as folder:
            for result in module.run(Path(folder)):
                print(result, flush=True)
                missed += not result.is_met
        if writes_page and hasattr(module, "rows"):
            papers.update(name, module.rows())
    return int(missed > 0)


sys.exit(main(sys.argv[1:]))
