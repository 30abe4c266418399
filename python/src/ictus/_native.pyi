from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

_Path: TypeAlias = str | PathLike[str]
_Source: TypeAlias = _Path | tuple[NDArray[np.float32], int]
_Labels: TypeAlias = _Path | tuple[list[float], list[int] | None]
_Overwrite: TypeAlias = tuple[bool, bool]
_Scores: TypeAlias = list[tuple[str, float]]

class _Section(TypedDict):
    start: float
    end: float
    bpm: float
    meter: str | None
    steady: bool
    confidence: float

class _Grid(TypedDict):
    start: float
    bpm: float
    beats: int
    position: int | None
    beats_per_bar: int | None

class _Alternative(TypedDict):
    bpm: float
    chance: float

class _Found(TypedDict):
    times: list[float]
    positions: list[int] | None
    bpm: float | None
    meter: str | None
    confidence: float
    duration: float
    warnings: list[str]
    sections: list[_Section]
    grids: list[_Grid]
    alternatives: list[_Alternative]
    downbeat_margin: float | None
    phrases: list[float]

class _Rows(TypedDict):
    values: NDArray[np.float32]
    width: int
    warnings: list[str]

class _Tempi(TypedDict):
    bpm: tuple[float, float]
    salience: tuple[float, float]
    phase: tuple[float, float]
    triple: bool

class _LiveBeat(TypedDict):
    time: float
    position: int | None
    bpm: float
    confidence: float

class _Outcome(TypedDict):
    training_losses: dict[int, list[float]]
    validation_losses: dict[int, list[float]]
    beat_f: dict[int, list[float]]
    downbeat_f: dict[int, list[float]]
    elsewhere: _Scores
    initial_elsewhere: _Scores
    scores: list[tuple[Path, _Scores]]
    held_out: _Scores
    initial_held_out: _Scores
    notes: list[str]

class _FileScores(TypedDict):
    system: str
    group: str
    file: str
    error: str | None
    scores: _Scores

VERSION: str

class Model:
    def __init__(self, source: bytes | _Path | None) -> None: ...
    @staticmethod
    def live() -> Model: ...
    @staticmethod
    def merge(parts: list[Model]) -> Model: ...
    def to_bytes(self) -> bytes: ...
    def export(self, form: str) -> bytes: ...

class LiveTracker:
    def __init__(
        self, model: Model, sample_rate: int, channels: int, lead_seconds: float, limits: Mapping[str, object]
    ) -> None: ...
    def push(self, samples: NDArray[np.float32]) -> list[_LiveBeat]: ...
    def bpm(self) -> float | None: ...

class Tracker:
    def __init__(self, model: Model, settings: Mapping[str, object]) -> None: ...
    def frame_rate(self) -> float: ...
    def track(self, source: _Source) -> _Found: ...
    def decode(self, values: NDArray[np.float32], fps: float) -> _Found: ...
    def activations(self, source: _Source) -> _Rows: ...
    def features(self, source: _Source) -> _Rows: ...
    def tempo(self, source: _Source) -> tuple[_Tempi | None, list[str]]: ...
    def write(self, audio: _Path, output: _Path, format: str, overwrite: _Overwrite) -> list[str]: ...

def audio_files(folder: _Path) -> tuple[list[Path], list[str]]: ...
def check(folders: Sequence[_Path], model: Model) -> list[dict[str, str]]: ...
def compare(
    reference: _Path, systems: Sequence[_Path], skip: float, audio: _Path | None, decoder: str
) -> tuple[list[_FileScores], list[dict[str, object]], list[str]]: ...
def check_training(
    folders: Sequence[_Path], output: _Path, init: _Path | None, settings: Mapping[str, object]
) -> bool: ...
def suffix(format: str) -> str: ...
def write(path: _Path, content: bytes, inputs: Sequence[_Path], overwrite: _Overwrite) -> None: ...
def score(reference: _Labels, estimate: _Labels, skip: float) -> tuple[_Scores, list[str]]: ...
def train(
    folders: Sequence[_Path],
    output: _Path,
    init: Model | None,
    settings: Mapping[str, object],
    report: Callable[[str, bool], None],
) -> _Outcome: ...
def train_recipe(
    recipe: _Path,
    folders: Sequence[_Path],
    output: _Path,
    init: _Path | None,
    settings: Mapping[str, object],
    report: Callable[[str, bool], None],
) -> _Outcome: ...
