"""The docs' generated blocks, by name. One gives None where its data is absent."""

import contextlib
import importlib
import inspect
import io
import os
import pkgutil
from unittest import mock

import railcap_cli
from railcap_cli import formulas
from railcap_cli.commands.app import COMMANDS, run
from tools.docs.figures import printed_and_computed
from tools.docs.imports import corridors, real_timetables
from tools.docs.pages import table
from tools.docs.punctuality import senzan_with_more_trains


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


BLOCKS = {
    "commands": commands,
    "functions": functions,
    "api": api,
    "figures": printed_and_computed,
    "real-timetables": real_timetables,
    "corridors": corridors,
    "senzan-punctuality": senzan_with_more_trains,
}
