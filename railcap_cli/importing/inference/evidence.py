"""What a timetable shows before any train is placed: classes, run times and the likely track."""

from collections.abc import Mapping
from typing import NamedTuple

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.classes import classify, describe
from railcap_cli.importing.inference.four_tracks import Abreast, find_abreast
from railcap_cli.importing.inference.meets import weigh_meets
from railcap_cli.importing.inference.run_times import RunTimes, fit_run_times, usual_profile
from railcap_cli.importing.inference.table import Table
from railcap_cli.importing.inference.tracks import Stretch, by_meets, infer_tracks, with_week
from railcap_cli.importing.service import Service
from railcap_cli.line.model import Track


class Evidence(NamedTuple):
    run_times: RunTimes
    profile: Array
    abreast: Abreast
    stretches: list[Stretch]


def gather_evidence(service: Service, given: Mapping[int, Track]) -> Evidence:
    """Weigh a service. `given` has the tracks that the user knows, by link."""
    run_times, profile = _run_times(service)
    table = run_times.table
    stretches = by_meets(table, weigh_meets(run_times, profile))
    in_doubt = {link for link, stretch in enumerate(stretches) if not stretch.is_sure}
    if in_doubt - given.keys() and (week := service.whole_week()):
        # The track is the same on every day, and other days' trains meet in other places.
        of_week = _run_times(week)
        stretches = with_week(stretches, by_meets(of_week[0].table, weigh_meets(*of_week)))
    abreast = find_abreast(run_times)
    return Evidence(run_times, profile, abreast, infer_tracks(table, stretches, abreast, given))


def _run_times(service: Service) -> tuple[RunTimes, Array]:
    table = Table(service)
    profile = usual_profile(table)
    train_class = classify(table, profile)
    return fit_run_times(table, describe(table, train_class), train_class, profile), profile
