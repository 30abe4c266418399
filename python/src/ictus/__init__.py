"""Finds beats, downbeats and tempo in music, and trains the models that do it."""

from ._evaluation import Comparison, check, compare, evaluate
from ._live import LiveBeat, LiveTracker
from ._models import export, merge
from ._native import VERSION as __version__
from ._results import Alternative, Beats, Grid, Section, Tempo
from ._tracker import Tracker, activations, decode, features, tempo, track
from ._training import Report, train

__all__ = [
    "Alternative",
    "Beats",
    "Comparison",
    "Grid",
    "LiveBeat",
    "LiveTracker",
    "Report",
    "Section",
    "Tempo",
    "Tracker",
    "__version__",
    "activations",
    "check",
    "compare",
    "decode",
    "evaluate",
    "export",
    "features",
    "merge",
    "tempo",
    "track",
    "train",
]
