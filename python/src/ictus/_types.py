"""The types of arguments."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal, TypeAlias, TypedDict

StrPath: TypeAlias = str | PathLike[str]
Device: TypeAlias = Literal["cpu", "gpu", "ndarray"]


class TrackOptions(TypedDict, total=False):
    """The flags of `ictus track`."""

    model: StrPath | bytes | None
    activation: Literal["network", "complex", "emphasis", "flux", "reassigned"]
    decoder: Literal["bar", "lattice", "lattice-ngram", "acf", "acf-constant", "peaks", "phase-matrix", "dp"]
    min_bpm: float | None
    max_bpm: float | None
    bpm: float | None
    beats_per_bar: int | Sequence[int]
    constant_tempo: bool
    exact_bpm: float | None
    grid: bool
    grid_tolerance: float
    loop: bool
    downbeat_at: float | str | Sequence[float | str]
    start: float | str | None
    end: float | str | None
    phrases: bool
    ignore_tags: bool
    bands: int
    dimensions: int
    meter_maps: bool
    device: Device
    threads: int | None


class TrainOptions(TypedDict, total=False):
    """The flags of `ictus train`."""

    preset: Literal["default", "paper", "mel128", "live"]
    optimizer: Literal["muon", "adamw", "sgd"]
    init: StrPath | None
    members: int | None
    member: int | None
    epochs: int | None
    patience: int | None
    learning_rate: float | None
    batch_size: int | None
    hidden: int | None
    augment: bool
    heavy_augment: bool
    consistency: float | None
    stagger: bool
    rehearse: bool
    adapt_rhythm: bool
    check: bool
    validation: StrPath | Sequence[StrPath]
    test: StrPath | Sequence[StrPath]
    bars_only: bool
    unlabelled: StrPath | Sequence[StrPath]
    teacher: StrPath | None
    seed: int
    resume: bool
    force: bool
    skip_existing: bool
    skip_bad: bool
    cache: StrPath | None
    folds: int | None
    fold: int | None
    split: Literal["single", "8-folds"] | None
    tuned_share: float | None
    lattice_only: bool
    order: int
    language_labels: Sequence[StrPath]
    language_model: StrPath | None
    licence: str | None
    description: str | None
    device: Device
    threads: int | None


def as_paths(paths: StrPath | Sequence[StrPath]) -> list[Path]:
    """One path or several, as a list of absolute paths."""
    return [Path(path).absolute() for path in ([paths] if isinstance(paths, str | PathLike) else paths)]
