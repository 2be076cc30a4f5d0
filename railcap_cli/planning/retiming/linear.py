"""Sums of a program's variables, to write its rows with."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(slots=True)
class Sum:
    """Some variables, each with its factor, and a constant."""

    terms: tuple[tuple[int, int], ...]
    constant: int

    @staticmethod
    def of(variable: int) -> "Sum":
        return Sum(((variable, 1),), 0)

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, times: int) -> "Sum":
        terms = tuple([(variable, factor * times) for variable, factor in self.terms])
        return Sum(terms, self.constant * times)

    def __neg__(self) -> "Sum":
        return self * -1

    def __sub__(self, other: "Sum") -> "Sum":
        return self + other * -1

    def at(self, values: Sequence[int]) -> int:
        return self.constant + sum(factor * values[variable] for variable, factor in self.terms)
