"""Fine-tunes the built-in model on 5, 20 and 100 clips of one style, and prints the table of docs/fine-tuning.md.

STYLE holds at least 160 mono WAV clips with .beats files. The 160 nearest its median tempo are played faster or slower,
to lie within 4% of that tempo: 100 to train on, and 60 to score the style itself. VALIDATION holds the folders gtzan
and spcup, as for checkpoints/validate.py. Models and scores stay in WORK, so a stopped run goes on where it was. It
needs numpy and soundfile.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

ICTUS = os.environ.get("ICTUS", str(Path(__file__).parents[1] / "target/release/ictus"))
SIZES = (5, 20, 100)
SCORED_CLIPS = 60
TEMPO_SPREAD = 0.04
DECODERS = ("lattice", "bar", "lattice-ngram", "acf", "acf-constant", "peaks", "dp", "phase-matrix")
DECODERS_WITH_BARS = ("lattice", "bar", "lattice-ngram")
# These two are run on the audio. The others share saved activations, which lack the bar network's opinion.
DECODERS_ON_AUDIO = ("lattice", "bar")
MEASURES = ("f_measure", "downbeat_f_measure")
FRAME_RATE = 50


def ictus(*words: object) -> str:
    """Returns what a command prints. `eval` fails if one label file cannot be read, and still scores the rest."""
    result = subprocess.run([ICTUS, *map(str, words)], capture_output=True, text=True, check=False)
    if result.returncode != 0 and not result.stdout:
        sys.exit(result.stderr)
    return result.stdout


def bpm(labels: Path) -> float:
    """Returns the median tempo of a label file, or 0 if it has too few beats."""
    times = [float(line.split()[0]) for line in labels.read_text().splitlines()]
    return 60 / float(np.median(np.diff(times))) if len(times) > 1 else 0.0


def at_one_tempo(style: Path, count: int, folder: Path) -> list[Path]:
    """Writes `count` clips at nearly one tempo, and returns their label files in a random order."""
    tempi = {path: tempo for path in sorted(style.glob("*.beats")) if (tempo := bpm(path))}
    if len(tempi) < count:
        sys.exit(f"{style}: has {len(tempi)} clips with beats, and {count} are needed")
    centre = float(np.median(list(tempi.values())))
    print(f"The clips lie within {TEMPO_SPREAD:.0%} of {centre:.0f} BPM.\n")
    nearest = sorted(tempi, key=lambda path: abs(np.log(tempi[path] / centre)))[:count]
    random = np.random.default_rng(0)
    chosen = [nearest[index] for index in random.permutation(count)]
    folder.mkdir(parents=True, exist_ok=True)
    for labels in chosen:
        speed = centre * random.uniform(1 - TEMPO_SPREAD, 1 + TEMPO_SPREAD) / tempi[labels]
        samples, rate = soundfile.read(labels.with_suffix(".wav"))
        played = np.interp(np.arange(0, len(samples) - 1, speed), np.arange(len(samples)), samples)
        soundfile.write(folder / f"{labels.stem}.wav", played, rate)
        rows = (line.split() for line in labels.read_text().splitlines())
        lines = (" ".join([f"{float(time) / speed:.3f}", *position]) + "\n" for time, *position in rows)
        (folder / labels.name).write_text("".join(lines))
    return [folder / labels.name for labels in chosen]


def linked(labels: list[Path], folder: Path) -> Path:
    """Returns a folder of links to the label files and their audio."""
    if not folder.exists():
        folder.mkdir(parents=True)
        for path in labels:
            for file in (path, path.with_suffix(".wav")):
                (folder / file.name).symlink_to(file.resolve())
    return folder


def score(model: Path | str, clips: Path) -> dict[str, dict[str, float]]:
    """Returns each decoder's mean scores."""
    scores = {}
    with tempfile.TemporaryDirectory() as scratch:
        activations = Path(scratch, "activations")
        for audio in clips.iterdir():
            if audio.suffix != ".beats":
                ictus("activations", audio, "--model", model, "-o", activations / f"{audio.stem}.npy")
        for decoder in DECODERS:
            inputs = [clips] if decoder in DECODERS_ON_AUDIO else [activations, "--fps", FRAME_RATE]
            ictus("track", *inputs, "--model", model, "--decoder", decoder, "-o", beats := f"{scratch}/{decoder}/")
            scores[decoder] = json.loads(ictus("eval", clips, beats, "--json"))["mean"]
    return scores


def percentages(model: Path | str, sets: dict[str, Path], work: Path) -> dict[str, dict[str, list[float]]]:
    """Returns beat F and, where there is one, downbeat F, by set and decoder."""
    saved = work / f"{Path(model).stem}.json"
    if not saved.exists():
        saved.write_text(json.dumps({name: score(model, clips) for name, clips in sets.items()}))
    found: dict[str, dict[str, list[float]]] = {name: {} for name in sets}
    for name, by_decoder in json.loads(saved.read_text()).items():
        for decoder, means in by_decoder.items():
            measures = MEASURES if decoder in DECODERS_WITH_BARS else MEASURES[:1]
            found[name][decoder] = [100 * means[measure] for measure in measures if measure in means]
    return found


def main() -> None:
    """Prints the built-in model's scores, and below them each fine-tuned model's differences."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("style", "validation", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--flags", type=shlex.split, default=[], help="for `ictus train`, as in --flags='--seed 1'")
    arguments = parser.parse_args()
    work = arguments.work
    clips = at_one_tempo(arguments.style, max(SIZES) + SCORED_CLIPS, work / "style")
    sets = {
        "the style": linked(clips[max(SIZES) :], work / "scored"),
        "gtzan": arguments.validation / "gtzan",
        "spcup": arguments.validation / "spcup",
    }

    before = percentages("builtin", sets, work)
    after = {}
    for size in SIZES:
        model = work / f"tuned-{size}.safetensors"
        if not model.exists():
            folder = linked(clips[:size], work / f"clips-{size}")
            ictus("train", folder, "-o", model, "--init", "builtin", "--epochs", 10, "--resume", *arguments.flags)
        after[size] = percentages(model, sets, work)

    print(f"| Set | Clips | {' | '.join(f'`{decoder}`' for decoder in DECODERS)} |")
    print("| --- " * (2 + len(DECODERS)) + "|")
    for name in sets:
        cells = (" / ".join(f"{value:.1f}" for value in before[name][decoder]) for decoder in DECODERS)
        print(f"| {name} | built in | {' | '.join(cells)} |")
        for size in SIZES:
            pairs = (zip(after[size][name][decoder], before[name][decoder], strict=True) for decoder in DECODERS)
            cells = (" / ".join(f"{new - old:+.1f}" for new, old in pair) for pair in pairs)
            print(f"| | {size} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
