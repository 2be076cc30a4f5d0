"""Timetables with some trains moved, or some times left out."""

import random
from dataclasses import replace

import numpy as np


def with_five_moved(timetable, seed):
    """Five trains a few minutes out of place, and the change that would put them back."""
    rng, shift = random.Random(seed), np.zeros(len(timetable.names))
    for train in rng.sample(range(len(shift)), 5):
        shift[train] = rng.choice([-300, -180, -120, 120, 180, 300])
    return shifted(timetable, shift), int(np.abs(shift).sum())


def shifted(timetable, by_train):
    shift = by_train[timetable.train]
    arrival, departure = timetable.arrival + shift, timetable.departure + shift
    return replace(timetable, arrival=arrival, departure=departure)


def blanked(timetable, share, seed=0):
    """A share of the times are missing, but none at a train's first or last station."""
    rng, first = np.random.default_rng(seed), timetable.first_calls
    is_inner = np.ones(len(timetable.train), dtype=bool)
    is_inner[first] = is_inner[first - 1] = False
    arrival, departure = (
        np.where(is_inner & (rng.random(len(times)) < share), np.nan, times)
        for times in (timetable.arrival, timetable.departure)
    )
    return replace(timetable, arrival=arrival, departure=departure)


def given_times(timetable):
    """By train, station and event: each time that a timetable gives."""
    return {
        (timetable.names[train], station, event): time
        for event, times in enumerate((timetable.arrival, timetable.departure))
        for train, station, time in zip(timetable.train, timetable.station, times, strict=True)
        if not np.isnan(time)
    }
