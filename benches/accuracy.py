"""Every method on real music, scored by mir_eval. Prints the tables of docs/accuracy.md.

DATA holds {recordings,validation}/{gtzan,spcup} (audio with .beats files) and activations/{ballroom,hainsworth,smc}
(.npy files at 100 fps with .beats files). None of it is part of this repository.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mir_eval
import numpy as np
from numpy.typing import NDArray

ICTUS = os.environ.get("ICTUS", str(Path(__file__).parents[1] / "target/release/ictus"))
FLOORS = Path(__file__).with_name("floors.json")
METHODS = [
    "",
    "--decoder bar",
    "--decoder lattice-ngram",
    "--decoder acf",
    "--decoder acf-constant",
    "--decoder peaks",
    "--decoder dp",
    "--decoder phase-matrix",
    "--activation complex --decoder dp",
    "--activation emphasis --decoder dp --bands 10",
    "--activation emphasis --decoder dp",
    "--activation emphasis --decoder dp --bands 40",
    "--activation reassigned --decoder lattice --dimensions 1",
    "--activation reassigned --decoder lattice --dimensions 2",
    "--activation reassigned --decoder lattice",
    "--activation flux --decoder phase-matrix --no-meter-maps",
    "--activation flux --decoder phase-matrix",
]
Times = NDArray[np.float64]


@dataclass
class Score:
    name: str
    f: float
    cmlt: float
    amlt: float
    downbeat_f: float | None
    confidence: float
    tempo_ratio: float


def ictus(*words: object, stdin: bytes | None = None) -> str:
    return subprocess.check_output([ICTUS, *map(str, words)], input=stdin).decode()


def score(source: Path, beats: Times, downbeats: Times | None, confidence: float = 0.0) -> Score:
    labels = np.loadtxt(source.with_suffix(".beats"), ndmin=2)
    truth, found = mir_eval.beat.trim_beats(labels[:, 0]), mir_eval.beat.trim_beats(beats)
    _, cmlt, _, amlt = mir_eval.beat.continuity(truth, found)
    downbeat_f = None
    if labels.shape[1] > 1 and downbeats is not None:
        downbeat_f = mir_eval.beat.f_measure(*map(mir_eval.beat.trim_beats, (labels[labels[:, 1] == 1, 0], downbeats)))
    has_tempi = min(len(truth), len(found)) > 1
    ratio = float(np.median(np.diff(truth)) / np.median(np.diff(found))) if has_tempi else 0.0
    return Score(source.stem, mir_eval.beat.f_measure(truth, found), cmlt, amlt, downbeat_f, confidence, ratio)


def track(folder: Path, flags: str) -> list[Score]:
    results = map(json.loads, ictus("track", folder, "--format", "jsonl", *flags.split()).splitlines())
    return [
        score(
            Path(result["file"]),
            np.array(result["beats"]),
            None if result["positions"] is None else np.array(result["downbeats"]),
            result["confidence"],
        )
        for result in results
    ]


def audio_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix in (".wav", ".flac", ".ogg"))


def mean(scores: list[Score], measure: str) -> float | None:
    values = [value for score in scores if (value := getattr(score, measure)) is not None]
    return 100 * float(np.mean(values)) if values else None


def cells(scores: list[Score], *measures: str) -> str:
    means = (mean(scores, measure) for measure in measures)
    return " | ".join("" if value is None else f"{value:.1f}" for value in means)


def heading(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*values: object) -> None:
    print(f"| {' | '.join(map(str, values))} |", flush=True)


def recordings(data: Path, models: list[str]) -> None:
    gtzan, spcup = data / "recordings/gtzan", data / "recordings/spcup"
    measures = ("f", "cmlt", "amlt", "downbeat_f")
    heading("Flags", "gtzan F", "CMLt", "AMLt", "downbeat F", "spcup F")
    others = [f"--model {model} --decoder {name}" for model in models for name in ("acf", "acf-constant", "peaks")]
    for flags in METHODS + others:
        row(
            f"`{flags}`" if flags else "default", cells(track(gtzan, flags), *measures), cells(track(spcup, flags), "f")
        )


def decoders(data: Path) -> None:
    heading("Decoder", "ballroom F", "downbeat F", "hainsworth F", "downbeat F", "smc F")
    for decoder in ("lattice", "bar", "lattice-ngram"):
        folders = (data / "activations" / name for name in ("ballroom", "hainsworth", "smc"))
        ballroom, hainsworth, smc = (track(folder, f"--fps 100 --decoder {decoder}") for folder in folders)
        row(f"`{decoder}`", cells(ballroom, "f", "downbeat_f"), cells(hainsworth, "f", "downbeat_f"), cells(smc, "f"))


def tempo_and_contrast(gtzan: Path) -> None:
    def means(folder: str, *flags: object) -> Any:
        return json.loads(ictus("eval", gtzan, folder, "--json", *flags))["mean"]

    heading("Activation", "Tempo Accuracy 1", "Accuracy 2", "Beat contrast")
    for activation, fps in (("network", 50), ("complex", 44_100 / 512), ("emphasis", 44_100 / 512)):
        with tempfile.TemporaryDirectory() as folder:
            ictus("tempo", gtzan, "--activation", activation, "-o", folder)
            ictus("activations", gtzan, "--activation", activation, "-o", folder)
            tempo, contrast = means(folder, "--tempo"), means(folder, "--fps", fps)["beat_contrast"]
        print(f"| `{activation}` | {100 * tempo['accuracy1']:.1f} | {100 * tempo['accuracy2']:.1f} | {contrast:.2f} |")


def kind_of_error(score: Score) -> str | None:
    if score.f >= 0.8:
        return "Downbeat phase" if score.downbeat_f is not None and score.downbeat_f < 0.5 else None
    if score.tempo_ratio > 0 and abs(abs(np.log2(score.tempo_ratio)) - 1) < 0.1:
        return "Octave"
    return "Off-beat" if abs(score.tempo_ratio - 1) < 0.04 else "Another tempo, or none"


def errors(data: Path) -> None:
    scores = track(data / "recordings/gtzan", "") + track(data / "recordings/spcup", "")
    heading("Error", "Clips, worst first")
    for kind in ("Octave", "Off-beat", "Another tempo, or none", "Downbeat phase"):
        worst = sorted(
            (score for score in scores if kind_of_error(score) == kind),
            key=lambda score: (score.f < 0.8 and score.f, score.downbeat_f or 0),
        )
        print(f"| {kind} | {', '.join(score.name for score in worst)} |")
    correlation = np.corrcoef([score.confidence for score in scores], [score.f for score in scores])[0, 1]
    print(f"\nConfidence against F over {len(scores)} clips: Pearson's r = {correlation:.2f}.")


def check(data: Path) -> None:
    """Exits with an error if a default score has dropped below its floor."""
    for name, floors in json.loads(FLOORS.read_text()).items():
        scores = track(data / name, "")
        for measure, floor in floors.items():
            found = mean(scores, measure) or 0.0
            print(f"{name} {measure}: {found:.1f}, floor {floor}")
            if found < floor:
                sys.exit(f"{name} {measure} has dropped")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--model", action="append", default=[], help="also score this model with the paper's three decoders"
    )
    parser.add_argument("--check", action="store_true", help="only compare the default scores with benches/floors.json")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", module="mir_eval")
    if arguments.check:
        check(arguments.data)
        return
    recordings(arguments.data, arguments.model)
    decoders(arguments.data)
    tempo_and_contrast(arguments.data / "recordings/gtzan")
    errors(arguments.data)


if __name__ == "__main__":
    main()
