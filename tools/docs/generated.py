"""The docs' generated blocks, by name. One gives None where its data is absent."""

import contextlib
import importlib
import inspect
import io
import json
import os
import pkgutil
import tempfile
from unittest import mock

import railcap_cli
from railcap_cli import formulas
from railcap_cli.commands.app import COMMANDS, run
from tests.importing.real import FEEDS
from tests.support import REAL_TIMETABLES
from tools.docs.figures import printed_and_computed
from tools.docs.pages import table


def output(*arguments):
    out = io.StringIO()
    size = mock.patch("shutil.get_terminal_size", return_value=os.terminal_size((80, 24)))
    with contextlib.redirect_stdout(out), size:
        run(list(map(str, arguments)))
    return out.getvalue()


def commands():
    return "\n\n".join(
        f"## {' '.join(['railcap', *name])}\n\n```text\n{output(*name, '--help')}```"
        for name in [[], *([command] for command in COMMANDS)]
    )


def _row(name, item):
    parameters = [each for each in inspect.signature(item).parameters if each != "progress"]
    return [f"`{name}({', '.join(parameters)})`", inspect.getdoc(item).split("\n")[0]]


def functions():
    offered = {name: getattr(railcap_cli, name) for name in railcap_cli.__all__}
    rows = [_row(name, item) for name, item in offered.items() if inspect.isfunction(item)]
    return table(["Function", "What it does"], rows, 2)


def api():
    parts = []
    for found in pkgutil.iter_modules(formulas.__path__):
        if found.name == "arrays":
            continue
        module = importlib.import_module(f"{formulas.__name__}.{found.name}")
        rows = [
            _row(name, item)
            for name, item in vars(module).items()
            if getattr(item, "__module__", None) == module.__name__ and not name.startswith("_")
        ]
        parts.append(f"### `{module.__name__}`\n\n{table(['Name', 'What it is'], rows, 2)}")
    return "\n\n".join(parts)


def real_timetables():
    if not all((REAL_TIMETABLES / feed[0]).exists() for feed in FEEDS.values()):
        return None
    rows = []
    for name, (file, *options) in FEEDS.items():
        with tempfile.TemporaryDirectory() as folder:
            as_json = "--format", "json"
            data = json.loads(
                output("import", REAL_TIMETABLES / file, *options, "--out", folder, *as_json)
            )
            files = data["files"].values()
            findings = json.loads(output("check", *files, *as_json))["findings"]
            irregular = json.loads(
                output("capacity", data["files"]["line"], "--set", "pattern=random", *as_json)
            )
        tracks = {stretch["track"] for stretch in data["track"]}
        severities = [finding["severity"] for finding in findings]
        rows.append(
            [
                name,
                tracks.pop() if len(tracks) == 1 else "mixed",
                data["pattern"],
                data["stations"],
                "{down} / {up}".format(**data["trains"]),
                f"{data['planned_trains_per_day']:g}",
                int(data["max_trains_per_day"] + 1e-7),
                int(irregular["max_trains_per_day"] + 1e-7),
                f"{severities.count('error')} / {severities.count('warning')}",
            ]
        )
    titles = (
        "Line",
        "Track",
        "Pattern",
        "Stations",
        "Real, down / up",
        "Planned",
        "Capacity",
        "If random",
    )
    return table([*titles, "Errors / warnings"], rows, 3)


BLOCKS = {
    "commands": commands,
    "functions": functions,
    "api": api,
    "figures": printed_and_computed,
    "real-timetables": real_timetables,
}
