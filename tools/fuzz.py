"""`python -m tools.fuzz TARGET SECONDS`: try one reader on damaged files for longer than tests do.

The targets are in `tests/fuzzing.py`. Each fault is printed once, with the seed that repeats it.
"""

import argparse
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from tests.fuzzing import TARGETS, attempt

MEMORY_BYTES = 2 << 30
HANG_S = 10


def place_of(error: Exception) -> str:
    """Name the last line of railcap that the error passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if "railcap_cli" in frame.filename]
    return f"{Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else ""


def _hang(*_: object) -> None:
    raise TimeoutError


def fuzz(target: str, seconds: float, folder: Path) -> set[str]:
    """Try seeds in order until the time is up, and return the places of the faults."""
    end = time.time() + seconds
    seed = accepted = 0
    faults = set()
    while time.time() < end:
        seed += 1
        signal.alarm(HANG_S)
        try:
            accepted += attempt(target, seed, folder)
        except Exception as error:
            place = place_of(error)
            if place not in faults:
                print(f"{target} seed {seed}: {place}: {error!r:.200}", flush=True)
            faults.add(place)
    signal.alarm(0)
    print(f"{target}: {seed:,} inputs, {accepted:,} accepted, {len(faults)} faults")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.fuzz", description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("seconds", type=float)
    options = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGALRM, _hang)
    with tempfile.TemporaryDirectory() as folder:
        return 1 if fuzz(options.target, options.seconds, Path(folder)) else 0


if __name__ == "__main__":
    sys.exit(main())
