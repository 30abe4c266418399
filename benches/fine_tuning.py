"""Fine-tunes the built-in model on a few clips of one style, and prints what it gains and loses.

STYLE holds audio with .beats files, as benches/candombe.py writes it. The first clips are learned, and the rest are
held out. VALIDATION holds other labelled music.
"""

import argparse
import json
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from accuracy import ICTUS, audio_files, heading, row

RIGHT = 0.8


def scores(folder: Path, model: Path | str) -> dict[str, list[float]]:
    """Returns each clip's beat F, and each one's downbeat F. `eval` scores the rest if some labels are bad."""
    output = subprocess.run([ICTUS, "eval", folder, model, "--json"], capture_output=True, check=False).stdout
    files = json.loads(output)["files"].values()
    measures = ("f_measure", "downbeat_f_measure")
    return {measure: [file[measure] for file in files if file.get(measure) is not None] for measure in measures}


def main() -> None:
    """Prints a row for each set."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("style", type=Path)
    parser.add_argument("validation", type=Path)
    parser.add_argument("--clips", type=int, default=10, help="how many are learned")
    parser.add_argument("--flags", type=shlex.split, default=[], help="for `ictus train`, as in --flags='--seed 1'")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        learned, others, model = (Path(scratch, name) for name in ("learned", "others", "tuned.safetensors"))
        for index, clip in enumerate(audio_files(arguments.style)):
            folder = learned if index < arguments.clips else others
            folder.mkdir(exist_ok=True)
            shutil.copy(clip, folder)
            shutil.copy(clip.with_suffix(".beats"), folder)
        start = time.perf_counter()
        tuning = ["--init", "builtin", "--epochs", "10", *arguments.flags]
        subprocess.run([ICTUS, "train", learned, "-o", model, *tuning], check=True)
        print(f"Training took {time.perf_counter() - start:.0f} s.")

        heading("Set", "Clips", "Right before", "Right after", "Beat F", "Downbeat F")
        for title, folder in (("Learned", learned), ("Held out", others), ("Other music", arguments.validation)):
            before, after = scores(folder, "builtin"), scores(folder, model)
            right = (sum(score >= RIGHT for score in run["f_measure"]) for run in (before, after))
            means = (f"{100 * np.mean(before[key]):.1f} to {100 * np.mean(after[key]):.1f}" for key in before)
            row(title, len(before["f_measure"]), *right, *means)


if __name__ == "__main__":
    main()
