"""A sample from a file."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heavyq._types import Array
from heavyq_validation.cli.reading.options import Form


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading:
    values: Array
    name: str
    column: str
    censored: Array | None = None
    weights: Array | None = None
    resolution: float | None = None
    time_unit: str | None = None
    dates: "Reading | None" = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_data(
    path,
    form=None,
    *,
    column=None,
    timestamps=False,
    gaps=False,
    truncated_below=None,
    censored=None,
    weights=None,
    dates=None,
):
    """Read one column of a clean CSV file."""
    header, *rows = csv.reader(Path(path).read_text().splitlines())

    def numbers(name):
        return np.array([row[header.index(name)] for row in rows], dtype=float)

    column = column or header[-1]
    values = np.diff(numbers(column)) if timestamps else numbers(column)
    return Reading(
        values=values,
        name=Path(path).name,
        column=column,
        censored=numbers(censored) > 0 if censored else None,
        weights=numbers(weights) if weights else None,
        notes=(f"Read {values.size:,} values from column {column!r}.",),
    )


def read_sample(path, column=None, timestamps=False):
    return read_data(path, column=column, timestamps=timestamps).values
