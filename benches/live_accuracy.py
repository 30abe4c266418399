"""`ictus stream` on real music, scored by mir_eval. Prints a table of docs/accuracy.md.

Each FOLDER holds audio with .beats files, as for accuracy.py.
"""

import argparse
import json
import warnings
from pathlib import Path

import mir_eval
import numpy as np
import soundfile

from accuracy import Score, audio_files, cells, heading, ictus, row, score

METHODS = ["", "--lead -50", "--lead 100", "--activation complex"]
TOLERANCE_SECONDS = 0.07


def stream(path: Path, flags: str) -> tuple[Score, list[float]]:
    """The clip's scores, and by how many seconds each beat that is right is late."""
    samples, rate = soundfile.read(path, dtype="int16", always_2d=True)
    words = ["--rate", rate, "--channels", samples.shape[1], "--format", "jsonl", *flags.split()]
    beats = [json.loads(line) for line in ictus("stream", *words, stdin=samples.astype("<i2").tobytes()).splitlines()]
    times = np.array([beat["time"] for beat in beats])
    downbeats = None if "complex" in flags else np.array([beat["time"] for beat in beats if beat["position"] == 1])
    truth = mir_eval.beat.trim_beats(np.loadtxt(path.with_suffix(".beats"), ndmin=2)[:, 0])
    matches = mir_eval.util.match_events(truth, times, TOLERANCE_SECONDS)
    return score(path, times, downbeats), [times[found] - truth[true] for true, found in matches]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+")
    parser.add_argument("--flags", action="append", help="score `ictus stream` with these flags alone")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", module="mir_eval")
    heading("Set", "Flags", "Beat F", "CMLt", "AMLt", "Downbeat F", "Mean error, ms")
    for folder in arguments.folders:
        for flags in arguments.flags or METHODS:
            results = [stream(path, flags) for path in audio_files(folder)]
            scores = cells([clip for clip, _ in results], "f", "cmlt", "amlt", "downbeat_f")
            error = np.mean([late for _, errors in results for late in errors])
            row("/".join(folder.parts[-2:]), f"`{flags}`" if flags else "default", scores, f"{1e3 * error:+.1f}")


if __name__ == "__main__":
    main()
