"""`make bench`: run `figures(scratch_folder)` of every `bench_*.py` here, or of those named."""

import importlib
import sys
import tempfile
from pathlib import Path

missed = 0
for path in sorted(Path(__file__).parent.glob("bench_*.py")):
    if sys.argv[1:] and path.stem.removeprefix("bench_") not in sys.argv[1:]:
        continue
    module = importlib.import_module(f"tests.benchmarks.{path.stem}")
    with tempfile.TemporaryDirectory() as scratch:
        for figure in module.figures(Path(scratch)):
            missed += not figure.met
            bound = f"{'at least' if figure.at_least else 'at most'} {figure.bound:g}"
            print(
                f"{'ok  ' if figure.met else 'MISS'} {figure.name}: "
                f"{figure.value:.2f} {figure.unit} ({bound}) {figure.detail}",
                flush=True,
            )
sys.exit(1 if missed else 0)
