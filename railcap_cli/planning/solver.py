"""A mixed-integer program, solved by HiGHS within a budget of work. No railway is known here."""

import copy
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array

Effort = Literal["quick", "normal", "thorough"]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Terms = Iterable[tuple[int, float]]
"""A linear expression, as variables with their coefficients."""

EFFORTS: dict[Effort, float] = {"quick": 0.2, "normal": 1.0, "thorough": 8.0}
"""Each effort's work, as a multiple of the normal."""
_WORK_TO_START, _WORK_TO_LOAD_ROW = 3.0, 0.02
_WORK_TO_POLL, _WORK_TO_POLL_ROW = 0.1, 0.001
_WORK_TO_PIVOT_ROW, _ROWS_IN_POLLS = 1e-4, 600
"""A large program does much between two polls, so its pivots count as well."""


@dataclass
class Budget:
    """How long a search may go on. Work is counted, so a busy machine gives the same answer."""

    effort: Effort = "normal"
    time_limit_s: float | None = None
    progress: Callable[[str], None] = lambda _text: None
    interrupted: bool = False
    solved: dict[bytes, tuple["Solution", float]] = field(default_factory=dict)
    """By fingerprint, for programs that may recur: the solution, and the work that it took."""
    began: float = field(default_factory=time.monotonic)
    work: float = 0.0
    """Done so far, by the solver's own counts. A unit is about a millisecond."""

    def scaled(self, normal: float) -> int:
        """An amount of work, such as nodes or rounds, for this effort."""
        return max(1, round(normal * EFFORTS[self.effort]))

    @property
    def seconds_left(self) -> float:
        if self.time_limit_s is None:
            return math.inf
        return self.time_limit_s - (time.monotonic() - self.began)

    @property
    def is_spent(self) -> bool:
        """Whether the time limit or Ctrl-C has ended the search."""
        return self.interrupted or self.seconds_left <= 0


class Solution(NamedTuple):
    status: Status
    values: Array
    """By variable; empty if none was found."""
    cost: float
    bound: float
    """No solution costs less."""

    @property
    def is_found(self) -> bool:
        return self.status in ("optimal", "feasible")


IMPOSSIBLE = Solution("infeasible", np.zeros(0), math.inf, math.inf)


class Program:
    """Variables and rows can be added between solves. The cost is minimised."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.cost: list[float] = []
        self.is_whole: list[bool] = []
        self.is_impossible = False
        self.may_recur = False
        """Whether a search may build it again, so that its solution is worth keeping."""
        self.options: dict[str, Any] = {}
        """Settings of HiGHS, over ours."""
        self._row_ranges: list[tuple[float, float]] = []
        self._row_starts = [0]
        self._entries: list[tuple[int, float]] = []

    @property
    def rows(self) -> int:
        return len(self._row_ranges)

    def variable(self, lower: float, upper: float, cost: float = 0.0, whole: bool = False) -> int:
        self.is_impossible |= lower > upper
        self.lower.append(lower)
        self.upper.append(upper)
        self.cost.append(cost)
        self.is_whole.append(whole)
        return len(self.cost) - 1

    def binary(self, cost: float = 0.0) -> int:
        return self.variable(0, 1, cost, whole=True)

    def require(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        merged = _merged(terms)
        if not merged:
            self.is_impossible |= not least <= 0 <= most
            return
        self._entries += merged.items()
        self._row_starts.append(len(self._entries))
        self._row_ranges.append((least, most))

    def lowest(self, terms: Terms) -> float:
        """The least value that the variables' own bounds allow an expression."""
        return sum(
            factor * (self.lower if factor > 0 else self.upper)[variable]
            for variable, factor in _merged(terms).items()
        )

    def with_whole_numbers(self, values: Array) -> "Program":
        """The linear program that is left when the whole numbers are those of a solution."""
        linear = copy.copy(self)
        linear.lower = np.where(self.is_whole, values.round(), self.lower).tolist()
        linear.upper = np.where(self.is_whole, values.round(), self.upper).tolist()
        linear.is_whole = [False] * len(values)
        return linear

    def solve(
        self,
        budget: Budget,
        nodes: int,
        start: dict[int, float] | None = None,
        work: float = math.inf,
    ) -> Solution:
        """Search within `nodes` and `work`, perhaps from some values of a solution."""
        if self.is_impossible:
            return IMPOSSIBLE
        if budget.is_spent:
            return Solution("unknown", np.zeros(0), math.inf, -math.inf)
        if not self.cost:
            return Solution("optimal", np.zeros(0), 0.0, 0.0)
        if not self.may_recur:
            return self._searched(budget, nodes, start, work)
        key = self._fingerprint(nodes, start, work)
        if key in budget.solved:
            # It costs its work again, so that remembering changes no answer.
            solution, spent = budget.solved[key]
            budget.work += spent
            return solution
        before = budget.work
        solution = self._searched(budget, nodes, start, work)
        budget.solved[key] = solution, budget.work - before
        return solution

    def _fingerprint(self, *terms: object) -> bytes:
        import hashlib

        numbers = self.lower, self.upper, self.cost, self.is_whole, self._row_starts
        pairs = self._row_ranges, self._entries
        digest = hashlib.blake2b(repr((terms, self.options)).encode())
        for values in (*numbers, *pairs):
            digest.update(np.append(len(values), np.array(values, float)).tobytes())
        return digest.digest()

    def _searched(
        self, budget: Budget, nodes: int, start: dict[int, float] | None, work: float
    ) -> Solution:
        highs = self._loaded(budget, nodes)
        if start:
            columns, values = np.array(list(start), np.int32), np.array(list(start.values()), float)
            highs.setSolution(len(start), columns, values)
        _run(highs, budget, work)
        iterations = max(highs.getInfo().simplex_iteration_count, 0)
        budget.work += _WORK_TO_PIVOT_ROW * iterations * max(self.rows - _ROWS_IN_POLLS, 0)
        return self._solution(highs)

    def _loaded(self, budget: Budget, nodes: int) -> Any:
        import highspy

        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        settings = {
            "output_flag": False,
            "threads": 1,
            "mip_rel_gap": 0.0,
            "mip_max_nodes": nodes,
            "time_limit": max(budget.seconds_left, 0.0),
        }
        for name, value in (settings | self.options).items():
            highs.setOptionValue(name, value)
        count = len(self.cost)
        columns = np.arange(count, dtype=np.int32)
        highs.addVars(count, np.array(self.lower, float), np.array(self.upper, float))
        highs.changeColsCost(count, columns, np.array(self.cost, float))
        highs.changeColsIntegrality(count, columns, np.array(self.is_whole, np.uint8))
        least, most = np.array(self._row_ranges, float).reshape(-1, 2).T.copy()
        variables, factors = np.array(self._entries, float).reshape(-1, 2).T.copy()
        starts = np.array(self._row_starts[:-1], np.int32)
        highs.addRows(
            len(least), least, most, len(factors), starts, variables.astype(np.int32), factors
        )
        return highs

    def _solution(self, highs: Any) -> Solution:
        import highspy

        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return IMPOSSIBLE
        is_optimal = status == highspy.HighsModelStatus.kOptimal
        cost = info.objective_function_value
        bound = info.mip_dual_bound if any(self.is_whole) else cost if is_optimal else -math.inf
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Solution("unknown", np.zeros(0), math.inf, bound)
        values = np.array(highs.getSolution().col_value)
        return Solution("optimal" if is_optimal else "feasible", values, cost, bound)


def _merged(terms: Terms) -> dict[int, float]:
    merged: dict[int, float] = {}
    for variable, factor in terms:
        merged[variable] = merged.get(variable, 0) + factor
    return {variable: factor for variable, factor in merged.items() if factor}


def _run(highs: Any, budget: Budget, work: float) -> None:
    """Solve, stopping with the best so far on Ctrl-C, or once so much work is done.

    HiGHS polls at fixed points of its search, so their count is the same on any machine.
    """
    ends_at = budget.work + work
    rows = highs.getNumRow()
    budget.work += _WORK_TO_START + _WORK_TO_LOAD_ROW * rows

    def poll(event: Any) -> None:
        budget.work += _WORK_TO_POLL + _WORK_TO_POLL_ROW * rows
        if budget.interrupted or budget.work > ends_at:
            event.interrupt()

    # Python handles a signal only while it runs, which during a solve is in this callback.
    highs.cbMipInterrupt.subscribe(poll)
    highs.run()


@contextmanager
def stopping_gently(budget: Budget) -> Iterator[Budget]:
    """Within this, a first Ctrl-C only ends the search, which then gives its best so far."""
    if threading.current_thread() is not threading.main_thread():
        yield budget
        return

    def stop(_signal: int, _frame: object) -> None:
        budget.interrupted = True
        signal.signal(signal.SIGINT, before)

    before = signal.signal(signal.SIGINT, stop)
    try:
        yield budget
    finally:
        signal.signal(signal.SIGINT, before)
