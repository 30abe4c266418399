"""Scores models on the validation sets, which no experiment trains on. Prints one table row a model.

Usage: python3 checkpoints/validate_open.py VALIDATION MODEL...

VALIDATION is the folder that experiment.sh fills. A row holds, for the rendered, the sequenced and the charted
clips in turn, the beat F, the downbeat F and a hundred times the loss a frame.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

ICTUS = os.environ.get("ICTUS", str(Path(__file__).parents[1] / "target/release/ictus"))
FPS = 50


def ictus(*words: object) -> str:
    """Runs a command on one thread, and returns what it prints."""
    return subprocess.check_output([ICTUS, *map(str, words), "--threads", "1"], text=True)


def loss(activations: NDArray[np.float32], labels: NDArray[np.float64]) -> float:
    """Returns the cross-entropy that training minimises."""
    total, frames = 0.0, np.arange(len(activations))[:, None]
    events = labels[:, 0], labels[labels[:, 1] == 1, 0]
    for found, times in zip(activations.T.clip(1e-6, 1 - 1e-6), events, strict=True):
        target = (1 - np.abs(frames - FPS * times).min(axis=1, initial=2) / 2).clip(0)
        total -= float(np.mean(target * np.log(found) + (1 - target) * np.log(1 - found)))
    return total


def score(clips: Path, model: str, scratch: Path) -> str:
    """Returns the three figures of one set, from its clips that have bars."""
    losses = []
    for path in sorted(clips.glob("*.beats")):
        if "\t" not in (text := path.read_text()):
            continue
        labels, saved = np.loadtxt(path, ndmin=2), scratch / "activations.npy"
        ictus("activations", path.with_suffix(".wav"), "--model", model, "-o", saved)
        losses.append(loss(np.load(saved), labels))
        # The sequenced clips' labels do not say which metrical level people tap, so the tracker is told.
        bpm = 60 / np.median(np.diff(labels[:, 0]))
        flags = ["--min-bpm", 0.8 * bpm, "--max-bpm", 1.25 * bpm] if clips.name == "sequenced" else []
        found = ictus("track", saved, "--model", model, "--fps", FPS, *flags)
        for side, lines in (("reference", text), ("found", found)):
            (scratch / side).mkdir(exist_ok=True)
            (scratch / side / path.name).write_text(lines)
    mean = json.loads(ictus("eval", scratch / "reference", scratch / "found", "--json"))["mean"]
    return f"{100 * mean['f_measure']:.1f} | {100 * mean['downbeat_f_measure']:.1f} | {100 * np.mean(losses):.2f}"


def main() -> None:
    """Prints the rows."""
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for model in sys.argv[2:]:
        cells = []
        for name in ("rendered", "sequenced", "charted"):
            with tempfile.TemporaryDirectory() as scratch:
                cells.append(score(Path(sys.argv[1], name), model, Path(scratch)))
        print(f"| {Path(model).stem} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
