"""Timing and the rows of the report."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One comparison. ``target`` is the largest ratio allowed; None marks a figure that is only reported."""

    work: str
    against: str
    seconds: float
    baseline_seconds: float
    target: float | None
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.seconds / self.baseline_seconds

    @property
    def met(self) -> bool:
        return self.target is None or self.ratio <= self.target


def best_times(*functions: Callable[[], object], repeats: int = 3) -> list[float]:
    """The shortest wall time of each function. They take turns, after a first call that compiles and warms up."""
    times = [[_time(function) for function in functions] for _ in range(repeats + 1)]
    return [min(column) for column in zip(*times[1:], strict=True)]


def best_time(function: Callable[[], object], repeats: int = 3) -> float:
    return best_times(function, repeats=repeats)[0]


def _time(function: Callable[[], object]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def python(code: str, env: dict[str, str] | None = None) -> str:
    """Run code in a new interpreter, and return what it prints."""
    return subprocess.run([sys.executable, "-c", code], env=env, check=True, capture_output=True, text=True).stdout


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new interpreter that runs the code. Linux only."""
    report = "\nprint([line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')][0])"
    return int(python(code + report).split()[-1]) * 1024 / 1e6
