"""A timetable as a file in the long layout."""

import math

from railcap_cli.line.model import Line
from railcap_cli.render.formats import render_csv
from railcap_cli.timetable.model import Timetable, clock

_FIELDS = ("train", "class", "station", "arrival", "departure")


def render_timetable(timetable: Timetable, line: Line) -> str:
    trains = timetable.train.tolist()
    classes, stations = line.class_names.names, line.station_names.names
    records = []
    for index, (train, station, arrival, departure) in enumerate(
        zip(
            trains,
            timetable.station,
            timetable.arrival.tolist(),
            timetable.departure.tolist(),
            strict=True,
        )
    ):
        starts = index == 0 or trains[index - 1] != train
        ends = trains[index + 1 : index + 2] != [train]
        names = timetable.names[train], classes[timetable.train_class[train]], stations[station]
        times = _time(arrival, starts), _time(departure, ends)
        records.append(dict(zip(_FIELDS, (*names, *times), strict=True)))
    return render_csv(records, _FIELDS)


def _time(seconds: float, omitted: bool) -> str:
    return "" if omitted or math.isnan(seconds) else clock(seconds, wrap=seconds >= 48 * 3600)
