"""`make bench`: run every `bench_*.py` here, or those named, and exit 1 if a bound is missed.

A benchmark is a file with a function `figures(scratch)` that yields `measure.Figure`s. It is given
an empty folder, and may raise `measure.Skipped` to say why it cannot run here.
"""

import argparse
import compileall
import importlib
import os
import sys
import tempfile
import traceback
from pathlib import Path

from benchmarks.measure import Skipped
from tools.release import ROOT

NAMES = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)


def passes(name: str) -> bool:
    """Print one benchmark's figures. One that breaks fails, but does not stop the others."""
    all_met = True
    try:
        module = importlib.import_module(f"benchmarks.bench_{name}")
        with tempfile.TemporaryDirectory() as scratch:
            for figure in module.figures(Path(scratch)):
                print(figure, flush=True)
                all_met &= figure.met
    except Skipped as reason:
        print(f"skip {name}: {reason}", flush=True)
    except Exception:
        print(f"FAIL {name}:\n{traceback.format_exc()}", flush=True)
        return False
    return all_met


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; by default, all")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"no benchmark is called {unknown[0]}. They are {', '.join(NAMES)}")
    # Idle BLAS threads spin, which would count as CPU time here and in every command.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    compileall.compile_dir(ROOT / "railcap_cli", quiet=1)
    results = [passes(name) for name in names or NAMES]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
