"""Sound to activations, beats and tempo."""

from __future__ import annotations

import warnings
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _models, _native
from ._results import Alternative, Beats, Grid, Section, Tempo
from ._types import StrPath, TrackOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack

Sound: TypeAlias = StrPath | ArrayLike


class Tracker:
    """A model with its settings. It can be shared between threads, and pickled with its weights.

    Sound is a path, or samples with their rate: shape (samples,), (samples, channels) or
    (channels, samples), as floats or as integers of any width.
    """

    def __init__(self, **options: Unpack[TrackOptions]) -> None:
        self._options = options
        self._model = _models.load(options.get("model"))
        self._native = _native.Tracker(self._model, {name: value for name, value in options.items() if name != "model"})

    def __reduce__(self) -> tuple[partial[Tracker], tuple[()]]:
        options = self._options.copy()
        if options.get("model") is not None:
            options["model"] = self._model.to_bytes()
        return partial(Tracker, **options), ()

    @property
    def frame_rate(self) -> float:
        """Frames a second of this tracker's activations."""
        return self._native.frame_rate()

    def track(self, sound: Sound, sample_rate: float | None = None) -> Beats:
        """Finds beats, downbeats and the tempo."""
        return _beats(self._native.track(_source(sound, sample_rate)))

    def activations(self, sound: Sound, sample_rate: float | None = None) -> NDArray[np.float32]:
        """Shape (frames, 2): the evidence of a beat and of a downbeat."""
        return _rows(self._native.activations(_source(sound, sample_rate)))

    def features(self, sound: Sound, sample_rate: float | None = None) -> NDArray[np.float32]:
        """Shape (frames, features): the network's inputs."""
        return _rows(self._native.features(_source(sound, sample_rate)))

    def decode(self, activations: ArrayLike, fps: float | None = None) -> Beats:
        """Beats from any network's probabilities or logits, at `fps` frames a second.

        The shape is (frames,), (frames, 2) or (2, frames): beats, downbeats included, then downbeats.
        """
        values = _columns(np.asarray(activations), "activations")
        return _beats(self._native.decode(values, self.frame_rate if fps is None else fps))

    def tempo(self, sound: Sound, sample_rate: float | None = None) -> Tempo | None:
        """The two likeliest tempi; None where nothing repeats."""
        found, notes = self._native.tempo(_source(sound, sample_rate))
        _warn(notes)
        return None if found is None else Tempo(**found)


def track(sound: Sound, sample_rate: float | None = None, **options: Unpack[TrackOptions]) -> Beats:
    """`Tracker.track` in one call."""
    return Tracker(**options).track(sound, sample_rate)


def activations(sound: Sound, sample_rate: float | None = None, **options: Unpack[TrackOptions]) -> NDArray[np.float32]:
    """`Tracker.activations` in one call."""
    return Tracker(**options).activations(sound, sample_rate)


def features(sound: Sound, sample_rate: float | None = None, **options: Unpack[TrackOptions]) -> NDArray[np.float32]:
    """`Tracker.features` in one call."""
    return Tracker(**options).features(sound, sample_rate)


def decode(activations: ArrayLike, fps: float | None = None, **options: Unpack[TrackOptions]) -> Beats:
    """`Tracker.decode` in one call."""
    return Tracker(**options).decode(activations, fps)


def tempo(sound: Sound, sample_rate: float | None = None, **options: Unpack[TrackOptions]) -> Tempo | None:
    """`Tracker.tempo` in one call."""
    return Tracker(**options).tempo(sound, sample_rate)


def _source(sound: Sound, sample_rate: float | None) -> _native._Source:
    if isinstance(sound, str | PathLike):
        if sample_rate is not None:
            raise TypeError("a file has its own sample rate")
        return sound
    if sample_rate is None:
        raise TypeError("samples need their sample_rate")
    rate = _whole_rate(sample_rate)
    return _columns(_Scale().apply(_audible(np.asarray(sound))), "samples"), rate


def _whole_rate(sample_rate: float) -> int:
    if not 0 < sample_rate < 2**31 or sample_rate != int(sample_rate):
        raise ValueError(f"a sample rate is a positive whole number, not {sample_rate}")
    return int(sample_rate)


class _Scale:
    """Brings integers to floats from -1 to 1.

    Lists and wide types often hold 16-bit or 24-bit samples, so the width is the least that holds all seen so far.
    """

    def __init__(self) -> None:
        self._bits = 16

    def apply(self, samples: NDArray[Any]) -> NDArray[np.generic]:
        if samples.dtype.kind not in "iu":
            return samples
        is_unsigned = samples.dtype.kind == "u"
        highest = max(int(samples.max(initial=0)), -int(samples.min(initial=0)) - 1)
        needed = highest.bit_length() + (not is_unsigned)
        self._bits = next(bits for bits in (16, 24, 32, 64) if bits >= max(self._bits, needed))
        half = 2.0 ** (min(self._bits, 8 * samples.dtype.itemsize) - 1)
        scaled: NDArray[np.generic] = samples.astype(np.float32) / half - is_unsigned
        return scaled


def _audible(samples: NDArray[Any]) -> NDArray[Any]:
    """Floats that all lie below one step of 16-bit sound, raised to full scale; anything else as it is."""
    if samples.dtype.kind != "f":
        return samples
    highest = max(float(samples.max(initial=0)), -float(samples.min(initial=0)))
    return samples.astype(np.float64) / highest if 0 < highest < 2.0**-15 else samples


def _columns(values: NDArray[np.generic], what: str) -> NDArray[np.float32]:
    """Contiguous float32 of two axes, with time, the longer, first."""
    if values.dtype.kind not in "fiu":
        raise TypeError(f"{what} must be real numbers, not {values.dtype}")
    if values.ndim not in (1, 2):
        raise ValueError(f"{what} must have one or two axes, not the shape {values.shape}")
    if values.ndim == 1 or values.size == 0:
        values = values.reshape(-1, 1)
    elif values.shape[0] < values.shape[1] and values.shape[1] > 2:
        values = values.T
    return np.require(values, np.float32, ["C", "A", "E"])


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=4)


def _rows(found: _native._Rows) -> NDArray[np.float32]:
    _warn(found["warnings"])
    return found["values"].reshape(-1, found["width"])


def _beats(found: _native._Found) -> Beats:
    _warn(found["warnings"])
    beats = np.array(found["times"], np.float64)
    positions = None if found["positions"] is None else np.array(found["positions"], np.int64)
    return Beats(
        beats=beats,
        downbeats=beats[:0] if positions is None else beats[positions == 1],
        positions=positions,
        bpm=None if found["bpm"] is None else np.float64(found["bpm"]),
        meter=found["meter"],
        confidence=np.float64(found["confidence"]),
        duration=found["duration"],
        sections=tuple(Section(**section) for section in found["sections"]),
        grids=tuple(Grid(**grid) for grid in found["grids"]),
        alternatives=tuple(Alternative(**other) for other in found["alternatives"]),
        downbeat_margin=found["downbeat_margin"],
        phrases=tuple(found["phrases"]),
    )
