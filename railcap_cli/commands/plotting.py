"""`--plot FILE`, for every command that has it."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from railcap_cli.commands.output import tell, warn
from railcap_cli.errors import refuse
from railcap_cli.files import check_writable, write_file

KINDS = ("svg", "png", "pdf")


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        remedy = (
            "Install the plot extra: `pip install 'railcap-cli[plot]'` where railcap is "
            "installed, or `pip install '.[plot]'` in a clone."
        )
        raise refuse("pictures need matplotlib, which is not installed", remedy)


def check_plot(path: str | None, inputs: Sequence[str]) -> None:
    """Refuse a picture that could not be saved, before the work is done."""
    if path is None:
        return
    if _kind(path) not in KINDS:
        raise refuse("unknown kind of picture", "End its name in .svg, .png or .pdf.", path)
    check_writable(path, inputs)
    require_matplotlib()


def save_plot(path: str | None, inputs: Sequence[str], plot: str, *results: Any) -> None:
    """Save what `draw(figure, *results)` in the module `render.plots.<plot>` draws."""
    if path is None:
        return
    from railcap_cli.render.plots.canvas import paint

    picture = paint(plot, results, _kind(path))
    write_file(path, picture.content, inputs)
    warn(picture.warnings)
    tell(f"wrote {path}")


def _kind(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")
