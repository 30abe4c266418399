"""Scores the first network of each model by how its activations correlate with the labels of the validation sets.

An F-measure jumps whenever a clip changes its phase or level, so it needs many clips to tell two like runs apart. This
measure does not pass through a decoder, and its standard error is about half as large. The arguments and the table are
those of validate.py. It needs numpy.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from validate import AUDIO_SUFFIXES, SETS, Column, Scores, ictus, print_table

FRAME_RATE = 50
# Each label becomes a Gaussian of this deviation. The people who labelled GTZAN tap this much after the onsets.
DEVIATION_SECONDS = 0.03
LABEL_DELAY_SECONDS = 0.012
SMOOTHING = (0.25, 0.5, 0.25)
COLUMNS = [
    Column("gtzan beats", "gtzan", "beat"),
    Column("downbeats", "gtzan", "downbeat"),
    Column("spcup beats", "spcup", "beat"),
]


def correlation(activation: NDArray[np.float32], events: list[float]) -> float | None:
    """Returns Pearson's r between an activation and bumps at the events, or None with fewer than two different ones."""
    if len(set(events)) < 2:
        return None
    times = np.arange(len(activation)) / FRAME_RATE + LABEL_DELAY_SECONDS
    distances = np.abs(times[:, None] - np.array(events)).min(axis=1)
    bumps = np.exp(-0.5 * (distances / DEVIATION_SECONDS) ** 2)
    return float(np.corrcoef(np.convolve(activation, SMOOTHING, "same"), bumps)[0, 1])


def score(clips: Path, model: str, scratch: Path) -> Scores:
    """Returns each clip's correlations."""
    scores: Scores = {}
    saved = scratch / "activations.npy"
    for audio in sorted(path for path in clips.iterdir() if path.suffix in AUDIO_SUFFIXES):
        ictus("activations", str(audio), "--model", model, "-o", str(saved))
        beat, downbeat = np.load(saved).T
        rows = [[float(cell) for cell in line.split()] for line in audio.with_suffix(".beats").read_text().splitlines()]
        scores[audio.stem] = {
            "beat": correlation(beat, [row[0] for row in rows if row]),
            "downbeat": correlation(downbeat, [row[0] for row in rows if row[1:] == [1]]),
        }
    return scores


def main() -> None:
    """Prints the table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("validation", type=Path)
    parser.add_argument("models", nargs="+", metavar="model")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            COLUMNS,
            arguments.models,
            lambda model: {name: score(arguments.validation / name, model, Path(scratch)) for name in SETS},
        )


if __name__ == "__main__":
    main()
