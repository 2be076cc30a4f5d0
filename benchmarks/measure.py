"""Timing and memory, for benchmarks that report ratios from one run.

Every time is CPU time, which other work on the machine disturbs far less than the clock's.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE

RAILCAP = [str(Path(sys.executable).with_name("railcap"))]

Command = Sequence[object]

# A child's peak memory starts at its parent's, so a small launcher stands between.
_LAUNCHER = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss, os.waitstatus_to_exitcode(status))
"""
_RSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024


class Skipped(Exception):
    """A benchmark cannot run here, for the reason given."""


@dataclass
class Figure:
    """One measured figure against its bound: a most, or a least if `at_least`."""

    name: str
    value: float
    bound: float
    unit: str = "x"
    at_least: bool = False
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.value >= self.bound if self.at_least else self.value <= self.bound

    def __str__(self) -> str:
        verdict = "ok  " if self.met else "MISS"
        bound = f"{'at least' if self.at_least else 'at most'} {self.bound:g}"
        return f"{verdict} {self.name}: {self.value:.2f} {self.unit} ({bound}) {self.detail}"


@dataclass
class Cost:
    seconds: float
    megabytes: float


def _start(command: Command, one_core: bool = False) -> subprocess.Popen[str]:
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    pin = _keep_to_one_core if one_core and hasattr(os, "sched_setaffinity") else None
    return subprocess.Popen(
        launch, stdout=PIPE, stderr=PIPE, text=True, errors="replace", preexec_fn=pin
    )


def _keep_to_one_core() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def _finish(process: subprocess.Popen[str], exits: Collection[int]) -> Cost:
    figures, errors = process.communicate()
    if process.returncode:
        raise RuntimeError(f"cannot start the command\n{errors}")
    seconds, peak, code = figures.split()
    if int(code) not in exits:
        raise RuntimeError(f"exit {code} from {' '.join(process.args[4:])}\n{errors}")
    return Cost(float(seconds), int(peak) / _RSS_PER_MEGABYTE)


def costs(*commands: Command, repeats: int = 3, exits: Collection[int] = (0,)) -> list[Cost]:
    """Measure each command's least CPU time and its peak memory.

    The commands take turns, so that a busy spell hits all alike.
    """
    rounds = [[_finish(_start(command), exits) for command in commands] for _ in range(repeats)]
    return [
        Cost(min(run.seconds for run in runs), max(run.megabytes for run in runs))
        for runs in zip(*rounds, strict=True)
    ]


def race(
    ours: Command, yardstick: Command, repeats: int = 3, exits: Collection[int] = (0,)
) -> tuple[float, float]:
    """Measure the CPU times of two commands of like length, in the round with the middle ratio.

    On a shared machine even CPU time drifts by a third from one second to the next. So the two
    run at once on one core, where they take turns every few milliseconds and drift together.
    """
    rounds = []
    for _ in range(repeats):
        with _start(ours, one_core=True) as first, _start(yardstick, one_core=True) as second:
            rounds.append((_finish(first, exits).seconds, _finish(second, exits).seconds))
    rounds.sort(key=lambda times: times[0] / times[1])
    return rounds[len(rounds) // 2]


def best_time(function: Callable[[], object], repeats: int = 3) -> float:
    """Measure the least CPU time of a call in this process."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def ratio(
    name: str, seconds: float, yardstick_seconds: float, bound: float, at_least: bool = False
) -> Figure:
    detail = f"{seconds:.3f} s / {yardstick_seconds:.3f} s"
    return Figure(name, seconds / yardstick_seconds, bound, at_least=at_least, detail=detail)
