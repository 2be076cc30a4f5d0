"""Lines whose best clock-face timetables were found by another model and solver."""

import csv
from pathlib import Path

FOLDER = Path(__file__).parent / "clock-face"
OPTIMA = list(csv.DictReader((FOLDER / "optima.csv").read_text().splitlines()))


def every(row):
    """A row's service, as options."""
    return [word for interval in row["every"].split() for word in ("--every", interval)]
