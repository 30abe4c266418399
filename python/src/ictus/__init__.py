"""Finds beats, downbeats and tempo in music, and trains the models that do it."""

from ._live import LiveBeat, LiveTracker
from ._models import export, merge
from ._native import VERSION as __version__
from ._results import Beats, Grid, Section, Tempo
from ._tracker import Tracker, activations, decode, features, tempo, track
from ._training import Report, evaluate, train

__all__ = [
    "Beats",
    "Grid",
    "LiveBeat",
    "LiveTracker",
    "Report",
    "Section",
    "Tempo",
    "Tracker",
    "__version__",
    "activations",
    "decode",
    "evaluate",
    "export",
    "features",
    "merge",
    "tempo",
    "track",
    "train",
]
