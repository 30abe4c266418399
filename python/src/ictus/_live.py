"""Beats of live sound, before they sound."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _models, _native
from ._tracker import _Scale, _whole_rate
from ._types import StrPath


@dataclass(frozen=True)
class LiveBeat:
    """A beat that is about to sound."""

    time: float
    """When it will sound, in seconds from the first sample."""
    position: int | None
    """Its place in the bar, with 1 for a downbeat; None from a model that has learned no downbeats."""
    bpm: float
    confidence: float
    """From 0 for a guess to 1."""


class LiveTracker:
    """Announces each beat `lead_seconds` before it sounds, as `ictus stream` does."""

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        *,
        lead_seconds: float = 0.0,
        model: StrPath | bytes | None = None,
        min_bpm: float | None = None,
        max_bpm: float | None = None,
        bpm: float | None = None,
        beats_per_bar: int | Sequence[int] = (),
    ) -> None:
        meters = [beats_per_bar] if isinstance(beats_per_bar, int) else list(beats_per_bar)
        limits = {"min_bpm": min_bpm, "max_bpm": max_bpm, "bpm": bpm, "beats_per_bar": meters}
        loaded = _native.Model.live() if model is None else _models.load(model)
        self._channels = channels
        self._scale = _Scale()
        self._native = _native.LiveTracker(loaded, _whole_rate(sample_rate), channels, lead_seconds, limits)

    @property
    def bpm(self) -> float | None:
        """The tempo that is being followed; None while there is no music."""
        return self._native.bpm()

    def push(self, samples: ArrayLike) -> list[LiveBeat]:
        """Takes a block of any size, and returns the beats that fall due in it.

        The block has the shape (samples, channels), or is flat with its channels interleaved. It holds floats, or
        integers of any width. Contiguous float32 is not copied.
        """
        block = self._scale.apply(np.asarray(samples))
        if block.dtype.kind != "f":
            raise TypeError(f"samples must be real numbers, not {block.dtype}")
        if block.ndim != 1 and block.shape[1:] != (self._channels,):
            raise ValueError(f"a block must have the shape (samples, {self._channels}), not {block.shape}")
        flat = np.require(block, np.float32, ["C", "A", "E"]).reshape(-1)
        return [LiveBeat(**beat) for beat in self._native.push(flat)]
