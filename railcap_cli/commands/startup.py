"""Settings that make the program start sooner. They are for the command, never for the API."""

import gc
import importlib
import os
import sys
from types import ModuleType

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
    # Readers make millions of small objects and no cycles, so collect garbage rarely.
    gc.set_threshold(200_000)
