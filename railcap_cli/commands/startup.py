"""What makes the program start and end sooner. It is for the command, never for the API."""

import atexit
import importlib
import os
import sys
from contextlib import suppress
from types import ModuleType
from typing import NoReturn

from railcap_cli.errors import InputError

_PLUGIN_LOADER = "pydantic.plugin._loader"


class _NoPlugins(ModuleType):
    """Stands in for pydantic's plugin loader, whose imports take 4% of one answer's time."""

    def get_plugins(self) -> tuple[()]:
        return ()

    def __getattr__(self, name: str) -> object:
        """Give way to the real loader, should a later pydantic want more of it."""
        if name.startswith("__"):
            raise AttributeError(name)
        del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


def prepare_libraries() -> None:
    """Call this before numpy and pydantic are imported."""
    # Nothing here multiplies large matrices, and a pool of threads is slow to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for pydantic plugins would read every installed package's metadata.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    sys.modules.setdefault(_PLUGIN_LOADER, _NoPlugins(_PLUGIN_LOADER))


def leave(code: int) -> NoReturn:
    """Exit without taking every module apart, which is 4% of one answer's time.

    Every file is closed by now. A profiler or a debugger gets an ordinary exit, to report in.
    """
    if sys.getprofile() or sys.gettrace():
        sys.exit(code)
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, InputError):
            stream.flush()
    os._exit(code)
