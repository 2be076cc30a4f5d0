"""Timing and memory, for benchmarks that report ratios from one run."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

RAILCAP = [str(Path(sys.executable).with_name("railcap"))]

# A child's peak memory starts at its parent's, so a small launcher stands between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss, os.waitstatus_to_exitcode(status))
"""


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
    def met(self):
        return self.value >= self.bound if self.at_least else self.value <= self.bound


@dataclass
class Cost:
    seconds: float
    megabytes: float


def costs(*commands, repeats=7, exits=(0,)):
    """Each command's best wall time and peak memory. They take turns, so noise hits all alike."""
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    runs = [[] for _ in commands]
    for _ in range(repeats):
        for command, found in zip(commands, runs, strict=True):
            launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
            seconds, peak, code = subprocess.check_output(launch, env=env).split()
            if int(code) not in exits:
                raise RuntimeError(f"exit {int(code)} from {command}")
            per_megabyte = 1e6 if sys.platform == "darwin" else 1e6 / 1024
            found.append((float(seconds), int(peak) / per_megabyte))
    return [Cost(min(s for s, _ in found), max(m for _, m in found)) for found in runs]


def best_time(function, repeats=5):
    """The best wall time of a call in this process."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def ratio(name, seconds, yardstick_seconds, bound, at_least=False):
    detail = f"{seconds:.3f} s / {yardstick_seconds:.3f} s"
    return Figure(name, seconds / yardstick_seconds, bound, at_least=at_least, detail=detail)
