"""The shares, within the classes' `share_range`, for which some figure is highest."""

import math
from collections.abc import Callable

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line


def best_shares(line: Line, figure: Callable[[Array], float]) -> Array | None:
    """Classes without a range take what is left, in their present proportions.

    None if the figure is unbounded somewhere in the ranges.
    """
    from scipy.optimize import minimize

    present = np.array([train.share for train in line.classes])
    ranged = np.array([train.share_range is not None for train in line.classes])
    parts = list(np.eye(len(present))[ranged])
    bounds = [train.share_range for train in line.classes if train.share_range]
    if (rest := present * ~ranged).any():
        parts.append(rest / rest.sum())
        bounds.append((0, 1))
    low, high = np.array(bounds, dtype=float).T
    if low.sum() > 1 + 1e-9 or high.sum() < 1 - 1e-9:
        cause = f"the share ranges allow totals from {low.sum():g} to {high.sum():g}, never 1"
        raise refuse(cause, "Widen a `share_range`.", line.source)

    def value(amounts: Array) -> float:
        amounts = np.maximum(amounts, 0)
        return figure(amounts @ parts / amounts.sum())

    # The figure need not be concave in the shares, so start from several corners of the ranges.
    turns = [np.roll(np.arange(len(low)), -first) for first in range(len(low))]
    starts = [_filled(low, high, order) for turn in turns for order in (turn, turn[::-1])]
    starts.append(np.mean(starts, axis=0))
    starts = list(np.unique(np.round(starts, 12), axis=0))
    values = [value(start) for start in starts]
    if math.isinf(max(values)):
        return None
    found = list(zip(values, starts, strict=True))
    for _, start in sorted(found, key=lambda pair: -pair[0])[:4]:
        result = minimize(
            lambda amounts: -min(value(amounts) / max(values), 1e6),
            start,
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "eq", "fun": lambda amounts: amounts.sum() - 1},
            options={"ftol": 1e-10, "eps": 1e-6},
        )
        if result.success:
            found.append((value(result.x), result.x))
    return max(found, key=lambda pair: pair[0])[1].round(9) @ parts


def _filled(low: Array, high: Array, order: Array) -> Array:
    """The least shares, raised to their most in `order` until they add up to 1."""
    amounts = low.copy()
    for index in order:
        amounts[index] += np.clip(1 - amounts.sum(), 0, high[index] - low[index])
    return amounts
