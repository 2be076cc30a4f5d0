"""Punctuality as JSON and CSV."""

from dataclasses import asdict
from typing import Any

from railcap_cli.checking.finding import ERROR
from railcap_cli.render.findings import finding_data
from railcap_cli.render.punctuality_words import failed_gates
from railcap_cli.simulation.estimates import Estimate
from railcap_cli.studies.punctuality.result import (
    Comparison,
    Figures,
    Group,
    Incident,
    Punctuality,
    TightSpot,
    TrainDelay,
)
from railcap_cli.timetable.model import clock

TRAIN_FIELDS = ("train", "class", "departure", "on_time", "delay_s", "knock_on_s", "caused_s")


def train_data(train: TrainDelay) -> dict[str, Any]:
    figures = train.on_time, train.delay_s, train.knock_on_s, train.caused_s
    values = train.name, train.train_class, clock(train.departure_s), *figures
    return dict(zip(TRAIN_FIELDS, values, strict=True))


def punctuality_data(result: Punctuality) -> dict[str, Any]:
    question, check = result.question, result.check
    return {
        "command": "punctuality",
        "line": result.line.name,
        "passed": result.passed,
        "failed_gates": [
            {"gate": gate, "message": message} for gate, message in failed_gates(result).items()
        ],
        "feasible": check.passed,
        "conflicts": [finding_data(each) for each in check.findings if each.severity == ERROR],
        "days": result.days,
        "seed": question.seed,
        "within_s": question.within_s,
        "dispatch": question.dispatch,
        **_figures(result.figures),
        "margin_s": result.margin_s,
        "assumed_delays": [] if result.incident else _assumed(result),
        "classes": [_group("name", group) for group in result.classes],
        "stations": [
            _group("name", station.group)
            | {
                "down_delay_s": station.by_way[0].delay_s.mean,
                "up_delay_s": station.by_way[1].delay_s.mean,
            }
            for station in result.stations
        ],
        "hours": [_group("hour", group) for group in result.hours],
        "trains": [train_data(train) for train in result.trains],
        "fragile": [_spot(spot) for spot in result.tight_spots],
        "incident": result.incident and _incident(result.incident),
        "baseline": result.comparison and _comparison(result.comparison),
        "notes": list(result.notes),
    }


def _estimate(name: str, unit: str, estimate: Estimate) -> dict[str, float | None]:
    return {
        f"{name}{unit}": estimate.mean,
        f"{name}_low{unit}": estimate.low,
        f"{name}_high{unit}": estimate.high,
    }


def _figures(figures: Figures) -> dict[str, float | None]:
    return {
        **_estimate("on_time", "", figures.on_time),
        **_estimate("mean_delay", "_s", figures.delay_s),
        **_estimate("knock_on", "_s", figures.knock_on_s),
    }


def _group(key: str, group: Group) -> dict[str, Any]:
    return {key: group.name, "trains": group.trains, **_figures(group.figures)}


def _assumed(result: Punctuality) -> list[dict[str, Any]]:
    units = {"start_mean": "start_mean_min", "en_route_mean": "en_route_mean_min"}
    return [
        {"class": train.name} | {units.get(k, k): v for k, v in asdict(train.delays).items()}
        for train in result.line.classes
    ]


def _spot(spot: TightSpot) -> dict[str, Any]:
    return {
        "kind": spot.contact,
        "train": spot.behind,
        "waits_for": spot.ahead,
        "where": spot.station,
        "time": clock(spot.time_s),
        "slack_s": spot.slack_s,
        **_estimate("gain", "_s", spot.gain_s),
    }


def _incident(incident: Incident) -> dict[str, Any]:
    return {
        "late": [
            {"train": train, "station": station, "delay_s": seconds}
            for train, station, seconds in incident.causes
        ],
        "days": incident.days or None,
        "start": clock(incident.start_s),
        "recovered": clock(incident.recovered_s),
        "recovery_s": incident.recovered_s - incident.start_s,
        "hit": [
            {
                "train": hit.train.name,
                "station": hit.station,
                "time": clock(hit.time_s),
                "largest_s": hit.largest_s,
                "delay_s": hit.train.delay_s,
            }
            for hit in incident.hits
            if not hit.is_cause
        ],
    }


def _comparison(comparison: Comparison) -> dict[str, Any]:
    shared = comparison.shared_change or comparison.change
    return {
        "file": comparison.source,
        "verdict": comparison.verdict,
        "is_real": comparison.verdict != "same",
        **_figures(comparison.figures),
        "change": _figures(comparison.change),
        "shared_trains": comparison.shared_trains,
        "shared_change": _figures(shared) if comparison.shared_trains else None,
    }
