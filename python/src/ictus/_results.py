"""What tracking returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of one recording. Times are in seconds."""

    beats: NDArray[np.float64]
    downbeats: NDArray[np.float64]
    positions: NDArray[np.int64] | None
    """Each beat's place in its bar, from 1; None where the method has no downbeats."""
    bpm: np.float64 | None
    """None where there are no beats."""
    meter: str | None
    confidence: np.float64
    """From 0 for a guess to 1."""
    duration: float


@dataclass(frozen=True)
class Tempo:
    """The two likeliest tapping rates. Each pair is the primary's value, then the secondary's."""

    bpm: tuple[float, float]
    salience: tuple[float, float]
    phase: tuple[float, float]
    """The time of the first beat, in seconds."""
    triple: bool
