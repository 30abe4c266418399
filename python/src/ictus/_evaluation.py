"""Checking labels, and scoring against them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from . import _models, _native
from ._results import Beats
from ._types import StrPath, as_paths


@dataclass(frozen=True)
class Comparison:
    """Systems' scores on one set. Each field is a list of rows, for `pandas.DataFrame`."""

    files: list[dict[str, object]]
    """One for each system and file, with `group`, the kind of `error`, and every score."""
    table: list[dict[str, object]]
    """One for each group, system and measure: `n`, the `mean`, the `low` and `high` ends of its 95% interval, and the
    `difference` from the first system with the `p` of a paired t-test."""


def check(folders: StrPath | Sequence[StrPath], model: StrPath | bytes | None = None) -> list[dict[str, str]]:
    """The findings of `ictus check`, as rows with `file`, `fault` and `message`."""
    return _native.check(as_paths(folders), _models.load(model))


def compare(
    reference: StrPath, *systems: StrPath, skip: float = 5.0, audio: StrPath | None = None, decoder: str = "lattice"
) -> Comparison:
    """Scores whole sets, as `ictus eval` does. A system is a folder of estimates, a model file, or "builtin"."""
    files, table, notes = _native.compare(reference, systems, skip, audio, decoder)
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    rows = [{name: value for name, value in file.items() if name != "scores"} | dict(file["scores"]) for file in files]
    return Comparison(rows, table)


def evaluate(
    reference: StrPath | Beats | ArrayLike, estimate: StrPath | Beats | ArrayLike, skip: float = 5.0
) -> dict[str, float]:
    """The scores of one recording, from 0 to 1, without the first `skip` seconds.

    Each side is a label file, a result, an array of times, or one of (time, position) rows.
    """
    scores, notes = _native.score(_labels(reference), _labels(estimate), skip)
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return dict(scores)


def _labels(given: StrPath | Beats | ArrayLike) -> _native._Labels:
    if isinstance(given, str | PathLike):
        return given
    if isinstance(given, Beats):
        return given.beats.tolist(), None if given.positions is None else given.positions.tolist()
    table = np.asarray(given, np.float64)
    if table.ndim == 1:
        return table.tolist(), None
    if table.ndim != 2 or table.shape[1] != 2 or not ((table[:, 1] >= 0) & (table[:, 1] % 1 == 0)).all():
        raise ValueError("labels are times, or rows of a time and a whole position in the bar")
    return table[:, 0].tolist(), table[:, 1].astype(int).tolist()
