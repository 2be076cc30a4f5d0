"""Single track: a section is one server, and the trains of both directions queue for it.

After Yokota 1979, sections 5-7. Times are minutes, and counts are trains a day in one direction.
Trains are taken to come at random, at the rate λ = 2N/P.
"""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import DAY_MIN, RISK, Array, Number, first_crossing, floats, solve

MEETING_MIN = 0.25
"""What handling takes beyond its mean when the next train is an opposing one (Yokota, eq. 20)."""


class SingleSection(NamedTuple):
    """One single-track section and its traffic."""

    slow_min: Number
    """T, the slow trains' run time [min]."""
    fast_share: Number = 0.0
    """α, the share of fast trains [fraction]."""
    fast_ratio: Number = 0.8
    """κ, the fast trains' run time over T. The default is the paper's."""
    passing: Number = False
    """Whether the fast trains stop at neither end."""
    neighbour_ratio: Number = 1.0
    """η, the mean of the two neighbouring sections' T + h over this one's; double track is 0."""
    overtaking_ends: Number = 0
    """How many of its ends have an overtaking loop."""
    handling_min: Number = 0.75
    """h, the time to hand the section to the next train [min]."""
    day_min: Number = DAY_MIN
    """P, the operating day [min]."""


class Service(NamedTuple):
    """The time for which a train takes the section: `other_min` by chance, or else `usual_min`."""

    usual_min: Array
    other_min: Array
    other_chance: Array

    def moment(self, power: int) -> Array:
        usual = self.usual_min**power
        return usual + self.other_chance * (self.other_min**power - usual)


class Waits(NamedTuple):
    """Waits to enter a section, in minutes. Infinite when the section is overloaded."""

    mean: Array
    variance: Array
    fast: Array
    slow: Array
    fast_variance: Array
    slow_variance: Array


def service(trains_per_day: Number, section: SingleSection) -> Service:
    """A section's two service times (Yokota, eqs. 20-26).

    A stopping section serves slow trains in T + h and fast ones in κT + h (ours: eq. 21 takes
    κ = 1). In a passing one a slow train that must give way to an opposing fast one takes
    s₂ = (1 + κ)T + h + 0.25, with the chance β₂ = ½(1 + δ)α(1 − α), where δ = min(1, ηρ₀/2).
    The mean is then (1 − (1 − κ)α + β₂)(T + h).

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        section: The section and its mix of trains.

    >>> print(service(50, SingleSection(5, 0.5, passing=True)).moment(1).round(3))
    6.037
    """
    alpha, kappa = section.fast_share, section.fast_ratio
    slow = section.slow_min + section.handling_min
    fast = kappa * section.slow_min + section.handling_min
    delta = np.minimum(1, section.neighbour_ratio * slow * trains_per_day / section.day_min)
    beta = (1 + delta) * (alpha * (1 - alpha) / 2)
    long = section.slow_min + fast + MEETING_MIN
    short = np.maximum((1 - (1 - kappa) * alpha + beta) * slow - beta * long, 0) / (1 - beta)
    return Service(
        np.where(section.passing, short, slow),
        np.where(section.passing, long, fast),
        np.where(section.passing, beta, alpha),
    )


def load(trains_per_day: Number, section: SingleSection) -> Array:
    """ρ = λ·mean service time: the share of the day for which the section is taken.

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        section: The section and its mix of trains.

    >>> print(load(60, SingleSection(5.25)))
    0.5
    """
    return 2 * trains_per_day / section.day_min * service(trains_per_day, section).moment(1)


def queue_chances(trains_per_day: Number, section: SingleSection) -> list[Array]:
    """P₀ to P₅, the chances of so many trains in or waiting for the section (an M/G/1 queue).

    From the standard recursion on the arrivals during a service. The paper's P₃ in eq. 29 lacks
    a factor 1/c₀.

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        section: The section and its mix of trains.

    >>> print(np.round(queue_chances(60, SingleSection(5.25))[:3], 4))
    [0.5    0.3244 0.1226]
    """
    rate, times = 2 * trains_per_day / section.day_min, service(trains_per_day, section)
    usual, other = rate * times.usual_min, rate * times.other_min
    first, second = (1 - times.other_chance) * np.exp(-usual), times.other_chance * np.exp(-other)
    arrivals = [first + second]
    for count in range(1, 5):
        first, second = first * usual / count, second * other / count
        arrivals.append(first + second)
    chances = [1 - rate * times.moment(1)]
    for n in range(5):
        inflow = chances[0] * arrivals[n]
        for j in range(1, n + 1):
            inflow = inflow + chances[j] * arrivals[n - j + 1]
        chances.append((chances[n] - inflow) / arrivals[0])
    return chances


def overtaking_relief(section: SingleSection) -> Array:
    """q, the chance that an overtaking loop takes the train for which there is no room.

    (ends with one ÷ 2)·(1 − αᵏ − (1 − α)ᵏ), with k = 4 stopping and 2 passing. The paper's table 6
    is illegible: this is our reconstruction, held against its table 7.

    Args:
        section: The section and its mix of trains.

    >>> print(overtaking_relief(SingleSection(5, 0.5, overtaking_ends=2)))
    0.875
    """
    both = section.fast_share * (1 - section.fast_share)
    return section.overtaking_ends * np.where(section.passing, both, 2 * both - both**2)


def crossing_risk(trains_per_day: Number, section: SingleSection) -> Array:
    """The chance that a train is held outside a full station (Yokota, eq. 37).

    (1 − q)(P₄ + ½ηρP₃) + q(P₅ + ½ηρP₄); 1 when the section is overloaded. The paper's eq. 38
    drops the ρ, but only with it does its own example come out.

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        section: The section and its mix of trains.

    >>> sotobo = SingleSection(6.1, neighbour_ratio=0.7956, day_min=1038.5)
    >>> print(crossing_risk(33.21, sotobo).round(4))
    0.01
    """
    with np.errstate(all="ignore"):
        idle, _, _, three, four, five = queue_chances(trains_per_day, section)
        blocking, relief = section.neighbour_ratio * (1 - idle) / 2, overtaking_relief(section)
        chance = (1 - relief) * (four + blocking * three) + relief * (five + blocking * four)
    return np.where(idle > 0, chance, 1.0)[()]


def _overloaded(section: SingleSection) -> Array:
    """A traffic at which the section is sure to be overloaded."""
    times = service(0, section)
    return 1.1 * section.day_min / (2 * times.moment(1))


def crossing_limit(section: SingleSection, risk: Number = RISK) -> Array:
    """The first N at which `crossing_risk` reaches `risk`.

    Args:
        section: The section and its mix of trains.
        risk: The accepted chance of meeting a full loop [fraction].

    >>> print(crossing_limit(SingleSection(6.1, neighbour_ratio=0.7956, day_min=1038.5)).round(2))
    33.21
    """
    return first_crossing(lambda trains: crossing_risk(trains, section), risk, _overloaded(section))


def crossing_waits(trains_per_day: Number, section: SingleSection) -> Waits:
    """The wait to enter a section, for all trains and by class (Yokota, eqs. 30-36).

    W = λE[s²]/(2(1 − ρ)), with the exact variance W² + λE[s³]/(3(1 − ρ)); the paper cuts a series
    short and prints about half of that. Fast trains wait only for each other, and slow ones take
    what that leaves of the mean. Dividing the variance in the same way is ours.

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        section: The section and its mix of trains.

    >>> print(crossing_waits(33.5, SingleSection(6.1, day_min=1038.5)).mean.round(3))
    2.712
    """
    rate, times = 2 * floats(trains_per_day) / section.day_min, service(trains_per_day, section)
    alpha = section.fast_share
    own = section.fast_ratio * section.slow_min + section.handling_min
    own = own + MEETING_MIN * floats(section.passing)
    with np.errstate(all="ignore"):
        idle = np.maximum(1 - rate * times.moment(1), 0)
        mean = rate * times.moment(2) / (2 * idle)
        variance = mean**2 + rate * times.moment(3) / (3 * idle)
        alone = alpha * rate * own**2 / (2 * np.maximum(1 - alpha * rate * own, 0))
        fast_variance = np.where(
            (alone < mean) & (idle > 0), alone**2 + alone * own * 2 / 3, variance
        )
        fast = np.where(idle > 0, np.minimum(mean, alone), np.inf)
        slow = np.where(idle > 0, (mean - alpha * fast) / (1 - alpha), np.inf)
        slow_square = (variance + mean**2 - alpha * (fast_variance + fast**2)) / (1 - alpha)
        slow_variance = np.where(idle > 0, np.maximum(slow_square - slow**2, 0), np.inf)
    return Waits(mean, variance, fast[()], slow[()], fast_variance[()], slow_variance[()])


def crossing_wait_limit(max_wait_min: Number, section: SingleSection) -> Array:
    """The N at which the slow trains' mean wait reaches `max_wait_min`.

    Args:
        max_wait_min: The longest accepted mean wait at one loop [min].
        section: The section and its mix of trains.

    >>> print(crossing_wait_limit(3, SingleSection(5.25)).round(1))
    60.0
    """
    return solve(lambda n: crossing_waits(n, section).slow - max_wait_min, _overloaded(section))


def crossing_total_wait_limit(max_total_wait_min: Number, section: SingleSection) -> Array:
    """The N at which one direction's trains wait `max_total_wait_min` a day in all: N·W. Ours.

    Args:
        max_total_wait_min: The most waiting accepted at one loop [min a day].
        section: The section and its mix of trains.

    >>> print(crossing_total_wait_limit(180, SingleSection(5.25)).round(1))
    60.0
    """
    high = _overloaded(section)
    return solve(lambda n: n * crossing_waits(n, section).mean - max_total_wait_min, high)


def rule_of_thumb(run_min: Number, token: bool = False, day_min: Number = DAY_MIN) -> Array:
    """2N = 0.6·P/(T̄ + 1.5), or 2.5 for token block (Yokota, eq. 17), T̄ being the mean run time.

    The paper finds that it suits only well-equipped lines.

    Args:
        run_min: T̄, the mean run time through the section [min].
        token: Whether the block is worked by token.
        day_min: P, the operating day [min].

    >>> print(rule_of_thumb(4.5))
    72.0
    """
    return 0.3 * day_min / (floats(run_min) + (2.5 if token else 1.5))


def alternating_limit(
    run_min: Number,
    handling_min: Number = 0.75,
    buffer_min: Number = 0.0,
    day_min: Number = DAY_MIN,
    meeting_min: Number = MEETING_MIN,
) -> Array:
    """Down and up trains in turn: N = P/(T̄_down + T̄_up + 2(h + meeting + buffer)). Ours.

    `run_min` is the mean over the classes and both directions. The commands give the planned
    handover as `handling_min` and no `meeting_min`, as a built timetable does.

    Args:
        run_min: T̄, the mean run time through the section [min].
        handling_min: h, the time to hand the section to the next train [min].
        buffer_min: The time added to each train's separation [min].
        day_min: P, the operating day [min].
        meeting_min: What that takes more when the next train is an opposing one [min].

    >>> print(alternating_limit(5))
    120.0
    """
    return day_min / (2 * (floats(run_min) + handling_min + meeting_min + buffer_min))


class Span(NamedTuple):
    """The time by which a slow train falls behind up to the next overtaking loop."""

    run_gap_min: Number
    """Slow less fast run time over the sections [min]."""
    wait_gap_min: Number
    """The sum of W_slow − W_fast over the sections [min]."""
    wait_variance: Number
    """The sum of the variances of their waits [min²]."""

    def discount(self, rate: Array) -> Array:
        """The mean of exp(−rate·gap), the waits being Erlang with the shape mean² ÷ variance."""
        mean, variance = np.maximum(self.wait_gap_min, 1e-12), np.maximum(self.wait_variance, 1e-24)
        waits = mean**2 / variance * np.log1p(rate * variance / mean)
        return np.exp(-rate * self.run_gap_min - waits)


def overtaking_loop_risk(
    trains_per_day: Number,
    fast_share: Number,
    down: Span,
    up: Span,
    service_min: Number,
    fast_stops: Number = False,
    day_min: Number = DAY_MIN,
) -> Array:
    """The chance that both directions want one overtaking loop at once (Yokota, eqs. 39-46).

    The mean, over the gaps u and v of the two spans, of
    (α(1 − α))²(1 − e^(−λ′u))(1 − e^(−λ′v))·[2 − e^(−jλ′T′)(2 − e^(−λ′u) − e^(−λ′v))/(mλ′)],
    with T′ the longer adjacent service time, m = P/N, λ′ = 1/(m − T′), and j = 2 if the fast trains
    stop there, else 1.

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        fast_share: α, the share of fast trains [fraction].
        down: The span from this loop to the next overtaking loop, going down.
        up: The same, going up.
        service_min: T′, the longer service time of the two adjacent sections [min].
        fast_stops: Whether the fast trains stop at the loop.
        day_min: P, the operating day [min].

    >>> span = Span(1.2, 5.1, 5.1**2 / 3)
    >>> print(overtaking_loop_risk(80.64, 0.5, span, span, service_min=3.75).round(4))
    0.0115
    """
    mean_gap = day_min / floats(trains_per_day)
    rate = 1 / (mean_gap - service_min)
    once = [1 - span.discount(rate) for span in (down, up)]
    twice = [1 - 2 * span.discount(rate) + span.discount(2 * rate) for span in (down, up)]
    clear = np.exp(-(1 + floats(fast_stops)) * rate * service_min) / (mean_gap * rate)
    both = 2 * once[0] * once[1] - clear * (twice[0] * once[1] + once[0] * twice[1])
    return (fast_share * (1 - fast_share)) ** 2 * both
