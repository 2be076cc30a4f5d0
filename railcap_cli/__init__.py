"""A railway capacity calculator. The Python API is `railcap_cli.formulas`."""

__version__ = "0.1.0"
