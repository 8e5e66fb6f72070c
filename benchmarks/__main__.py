"""python -m benchmarks [NAME...]: runs the named benchmarks, or all. Exits with 1 if a target is missed."""

import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

NAMES = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if "\ndef run(folder" in path.read_text())


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(unknown)}: choose from {', '.join(NAMES)}")
    missed = 0
    for name in names or NAMES:
        print(f"\n== {name}", flush=True)
        with TemporaryDirectory() as folder:
            for result in import_module(f"benchmarks.{name}").run(Path(folder)):
                print(result, flush=True)
                missed += not result.is_met
    return int(missed > 0)


sys.exit(main(sys.argv[1:]))
