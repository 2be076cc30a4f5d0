"""`railcap spacing --every`."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from railcap_cli.commands import options, output, searching
from railcap_cli.commands.plan import save_plan
from railcap_cli.commands.saving import save_line
from railcap_cli.errors import refuse
from railcap_cli.files import check_writable
from railcap_cli.render.service_works import service_works_view
from railcap_cli.studies.plan.day import day_of
from railcap_cli.studies.plan.result import Wishes
from railcap_cli.studies.plan.works import study_service_works


class Files(NamedTuple):
    line: str
    write: str | None
    out: str | None
    plot: str | None
    force: bool


def works_for_service(
    files: Files,
    settings: Sequence[str] | None,
    wishes: Wishes,
    max_sidings: int,
    effort: str,
    time_limit: float | None,
    output_format: str,
) -> None:
    if files.write and files.out and Path(files.write).resolve() == Path(files.out).resolve():
        raise refuse("--write and --out name the same file", "Choose another name.", files.out)
    for path in (files.write, files.out):
        if path is not None:
            check_writable(path, [files.line], files.force)
    draft = options.load_draft(files.line, settings, None)
    line = options.planned_line(draft, None)
    with searching.searching(effort, time_limit) as budget:
        result = study_service_works(line, wishes, max_sidings, budget)
    day = day_of(result.plan)
    output.emit(service_works_view(result, day), output_format)
    if files.write is not None and result.plan.feasible:
        save_line(files.write, draft, result.plan.line, files.line)
    output.enforce(save_plan(result.plan, day, files.line, files.plot, files.out))
