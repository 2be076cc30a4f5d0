"""The view of an import: what was found, what was guessed, and what was left out."""

from itertools import groupby
from typing import Any

from railcap_cli.checking.finding import ERROR, WARNING
from railcap_cli.render import phrases
from railcap_cli.render.capacity_data import summary_data
from railcap_cli.render.view import Column, Table, Text, View, count, numeric
from railcap_cli.studies.imported import Imported

_INVISIBLE_LOOPS = (
    "Loops that no train uses cannot be seen, and the headway is only the least that is used, so "
    "capacity may be understated. The comments in line.yaml give the evidence for each guess."
)


def import_view(result: Imported, files: dict[str, str]) -> View:
    data, line = _data(result, files), result.line
    trains, left_out = data["trains"], result.service.left_out
    blocks: list[Table | Text] = [
        Table(
            "Classes",
            [Column("Class"), Column("Route"), *numeric("Stops", "Each way")],
            [
                [c["name"], f"{c['from']} - {c['to']}", str(c["stops"]), count(c["per_day"])]
                for c in data["classes"]
            ],
        ),
        Table(
            "Track",
            [Column("Stretch"), Column("Track")],
            [
                [f"{stretch['from']} - {stretch['to']}", stretch["track"]]
                for stretch in data["track"]
            ],
        ),
    ]
    if data["loops"]:
        columns = [Column("Station"), Column("Loop"), *numeric("Sidings"), Column("Seen")]
        blocks.append(
            Table("Loops", columns, [list(map(str, loop.values())) for loop in data["loops"]])
        )
    if left_out:
        blocks.append(Text("Trips left out", [f"{n:,} {reason}" for reason, n in left_out.items()]))
    checked = f"{result.check.count(ERROR)} errors and {result.check.count(WARNING)} warnings"
    notes = [*data["notes"], f"`railcap check {' '.join(files.values())}` finds {checked}."]
    return View(
        title=line.name,
        answer=[
            (
                "Imported",
                f"{data['stations']} stations; {trains['down']} down and {trains['up']} up "
                f"trains; {result.service.origin}",
            ),
            *phrases.answer(result.capacity)[:2],
        ],
        blocks=[*blocks, Text("Notes", notes)],
        data=data,
        records=data["classes"],
        warnings=result.warnings,
    )


def _data(result: Imported, files: dict[str, str]) -> dict[str, Any]:
    line, inferred = result.line, result.inferred
    names, up = line.station_names.names, int(inferred.table.is_up.sum())
    stretches = [
        (track, list(links))
        for track, links in groupby(range(len(line.tracks)), line.tracks.__getitem__)
    ]
    return {
        "command": "import",
        "line": line.name,
        "service": result.service.origin,
        "files": files,
        "stations": len(names) - int(inferred.added.sum()),
        "passing_places": int(inferred.added.sum()),
        "trains": {"down": len(inferred.table.is_up) - up, "up": up},
        "left_out": dict(result.service.left_out),
        **summary_data(result.capacity),
        "pattern": line.pattern,
        "classes": [
            {
                "name": g.name,
                "from": names[g.first],
                "to": names[g.last],
                "stops": len(g.stops),
                "per_day": g.per_day,
            }
            for g in inferred.groups
        ],
        "track": [
            {"from": names[links[0]], "to": names[links[-1] + 1], "track": track}
            for track, links in stretches
        ],
        "loops": [
            {
                "station": station.name,
                "loop": station.loop,
                "sidings": station.sidings,
                "evidence": use.evidence,
            }
            for station, use in zip(line.stations, inferred.layout.stations, strict=True)
            if station.loop != "none"
        ],
        "notes": [*result.notes, _INVISIBLE_LOOPS],
    }
