"""The report: what goes on the page, and in which order."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from railcap_cli import __version__
from railcap_cli.line.model import Line
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import lay
from railcap_cli.render import capacity, check, findings, page, phrases
from railcap_cli.render.graph import TrainGraph
from railcap_cli.render.plots.canvas import paint
from railcap_cli.render.spacing import upgrade_blocks, works_answer
from railcap_cli.render.view import Column, Table, Text, count, fixed, numeric, percent
from railcap_cli.studies.capacity.explain import YAMADA, YOKOTA
from railcap_cli.studies.report import Report

_MOST_FINDINGS = 200


def render_report(result: Report, window_min: tuple[float, float] | None) -> tuple[str, list[str]]:
    """The page, and any warnings about its pictures."""
    line, warnings = result.capacity.line, list[str]()

    def picture(description: str, plot: str, *results: Any) -> str:
        painted = paint(plot, results, "svg")
        warnings.extend(painted.warnings)
        return page.picture(painted.content, description)

    answer = phrases.answer(result.capacity)
    parts = [
        page.answer(
            [*answer, ("Timetable", findings.verdict(result.check))] if result.check else answer
        )
    ]
    if cautions := report_warnings(result):
        parts.append(page.block(Text("Read with care", cautions)))
    parts += [
        page.heading("The bottleneck"),
        picture(
            "Capacity along the line, and wait against volume",
            "capacity",
            [result.capacity],
            [result.wait_curve],
        ),
        *map(page.block, capacity.capacity_view(result.capacity, explain=True).blocks),
        page.heading("The cheapest upgrades"),
    ]
    if result.upgrades.target is not None:
        parts.append(page.answer(works_answer(result.upgrades)))
    if len(result.upgrades.ladder) > 1:
        parts.append(picture("Capacity against cost", "spacing", result.upgrades))
    elif result.upgrades.target is None:
        parts.append(page.paragraph("No loop or siding at a station would raise the capacity."))
    parts += map(page.block, upgrade_blocks(result.upgrades))
    if checked := result.check:
        view = check.check_view(checked, _MOST_FINDINGS)
        parts += [page.heading("The timetable's findings"), page.answer(view.answer)]
        graph = TrainGraph(lay(checked.timetable, Railway(line)), checked.findings, window_min)
        parts.append(picture("Train graph", "diagram", graph))
        parts += map(page.block, view.blocks)
    parts += [
        page.heading("Assumptions"),
        page.block(Text("", list(_assumptions(line)))),
        page.block(_classes(line)),
    ]
    parts += [page.heading("Sources"), page.block(Text("", list(_sources(result))))]
    inputs = [line.source, *([checked.timetable.source] if checked else [])]
    footer = (
        f"Made by railcap {__version__} from "
        f"{' and '.join(PurePath(name).name for name in inputs)}."
    )
    return page.page(f"{line.name}: capacity report", parts, footer), list(dict.fromkeys(warnings))


def report_warnings(result: Report) -> list[str]:
    checked = result.check.warnings if result.check else ()
    return list(dict.fromkeys([*result.capacity.warnings, *checked]))


def _assumptions(line: Line) -> Iterator[str]:
    yield f"Counts are trains a day in one direction, over {line.day_min / 60:.3g} operating hours."
    if line.pattern == "regular":
        yield f"Trains run in a regular pattern, with a buffer of {count(line.buffer)} min each."
    else:
        yield (
            "Gaps between trains are irregular and the fastest are planned first. A train may meet "
            f"a full loop with a chance of {100 * line.limits.risk:g}%."
        )
    yield (
        f"The headway is {count(line.headway)} min: {count(line.departure_headway)} between "
        f"departures and {count(line.arrival_headway)} between arrivals."
    )
    if "single" in line.tracks:
        yield (
            f"Single track has {line.block} block, which takes {count(line.handling)} min a train."
        )
    if line.limits.max_wait is not None:
        yield f"The mean wait at one loop may be at most {count(line.limits.max_wait)} min."
    yield "Terminals, junctions, rolling stock, crews and breakdowns are not modelled."
    yield "A siding costs 1 unless the line file gives its station an `upgrade_cost`."


def _classes(line: Line) -> Table:
    return Table(
        "Trains",
        [
            Column("Class"),
            Column("Route"),
            *numeric("Share", "Stops", "Journey min", "Headway min"),
        ],
        [
            [
                train.name,
                line.span(train.first, train.last),
                percent(train.share),
                str(len(train.stops)),
                fixed(train.journey_min("down", train.first, train.last)),
                count(train.headway),
            ]
            for train in line.classes
        ],
    )


def _sources(result: Report) -> Iterator[str]:
    if "double" in result.capacity.line.tracks:
        yield f"{YAMADA}: saturation."
    yield f"{YOKOTA}: catching up, shared loops and single track."
    if result.check:
        yield "Occupancy is by compression, after UIC leaflet 406."
    yield (
        "railcap's own, set out in its docs/models.md: the mean wait on double track, the regular "
        "pattern, and how a real line is cut into sections."
    )
