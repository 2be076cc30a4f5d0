"""The yardstick for one answer: typer, numpy, the same YAML composed, and a rich table."""

import numpy as np
import typer
import yaml
from rich.console import Console
from rich.table import Table


def main(path: str) -> None:
    with open(path, encoding="utf-8") as file:
        root = yaml.compose(file, Loader=yaml.CBaseLoader)
    table = Table("key", "size")
    for key, value in root.value:
        table.add_row(key.value, str(np.sqrt(len(value.value))))
    Console().print(table)


typer.run(main)
