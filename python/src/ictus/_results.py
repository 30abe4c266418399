"""What tracking returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Section:
    """A stretch of one tempo, phase and meter, from its first beat until its last is over. Times are in seconds."""

    start: float
    end: float
    bpm: float
    meter: str | None
    steady: bool
    """Whether it keeps its tempo, as a machine or a band does and rubato does not."""
    confidence: float
    """An estimate of its beats' F-measure, from 0 to 1."""


@dataclass(frozen=True)
class Grid:
    """Evenly spaced beats, in bars of one length."""

    start: float
    """The anchor: the time of its first beat, in seconds."""
    bpm: float
    beats: int
    """How many beats it has."""
    position: int | None
    """The place in its bar of the first beat, from 1; None where the method has no downbeats."""
    beats_per_bar: int | None


@dataclass(frozen=True)
class Alternative:
    """Another tempo at which the same music may be counted."""

    bpm: float
    chance: float
    """That it is the one that the music's makers would state, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of one recording. Times are in seconds."""

    beats: NDArray[np.float64]
    downbeats: NDArray[np.float64]
    positions: NDArray[np.int64] | None
    """Each beat's place in its bar, from 1; None where the method has no downbeats."""
    bpm: np.float64 | None
    """The tempo that holds longest; None where there are no beats."""
    meter: str | None
    confidence: np.float64
    """An estimate of the beats' F-measure, from 0 to 1."""
    duration: float
    sections: tuple[Section, ...] = ()
    grids: tuple[Grid, ...] = ()
    """The grids whose lines are the beats; empty without `grid` or `loop`."""
    alternatives: tuple[Alternative, ...] = ()
    """Other readings of the tempo, the likeliest first."""
    downbeat_margin: float | None = None
    """How much clearer the downbeats are than any other place in the bar, from 0 to 1."""
    phrases: tuple[float, ...] = ()
    """The downbeats at which a phrase begins; empty without `phrases`."""


@dataclass(frozen=True)
class Tempo:
    """The two likeliest tapping rates. Each pair is the primary's value, then the secondary's."""

    bpm: tuple[float, float]
    salience: tuple[float, float]
    phase: tuple[float, float]
    """The time of the first beat, in seconds."""
    triple: bool
