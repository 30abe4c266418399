"""Fits the confidence, and the chances of half and double the tempo. Writes infer/src/describe/confidence_weights.rs.

Usage: python3 checkpoints/fit_confidence.py CLIPS...

CLIPS are folders from `ictus synth`, with a seed that the model was not trained on. The model finds them easier than
real music, so each is also tracked in a harder copy. Run this after a change of the model or of the default decoder,
and then build again. It needs numpy, scipy, soundfile and mir_eval.
"""

import argparse
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mir_eval
import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import optimize, signal, special

ROOT = Path(__file__).parents[1]
ICTUS = os.environ.get("ICTUS", str(ROOT / "target/release/ictus"))
WEIGHTS = ROOT / "infer/src/describe/confidence_weights.rs"
HARD_COPIES = 1
# The penalty on the squares of the weights of standardised cues, for each clip.
RIDGE = 0.002
NEWTON_STEPS = 20
# The true tempo as a multiple of the one that was found.
LEVELS = np.array([1, 0.5, 2])
Floats = NDArray[np.float64]


@dataclass
class Clip:
    """Sound with its beats."""

    samples: Floats
    rate: int
    beats: Floats


@dataclass
class Example:
    """One section of a tracked clip."""

    cues: dict[str, float]
    f_measure: float
    share_of_clip: float


def warped(clip: Clip, random: np.random.Generator) -> Clip:
    """Returns the clip at another speed, which perhaps sways as rubato does."""
    seconds = np.arange(0, 2 * len(clip.samples) / clip.rate, 0.05)
    sway = np.interp(seconds, seconds[::40], random.normal(size=len(seconds[::40]))) * random.choice([0, 0.02, 0.06])
    places = np.cumsum(0.05 * np.exp(random.uniform(-0.3, 0.3) + sway))
    places -= places[0]
    length = int(np.interp(len(clip.samples) / clip.rate, places, seconds) * clip.rate)
    source = np.interp(np.arange(length) / clip.rate, seconds, places) * clip.rate
    samples = np.interp(source, np.arange(len(clip.samples)), clip.samples)
    return Clip(samples, clip.rate, np.interp(clip.beats, places, seconds))


def blurred(clip: Clip, random: np.random.Generator) -> Clip:
    """Returns the clip in a hall, through a narrow band, and perhaps overdriven."""
    age = np.arange(clip.rate) / clip.rate
    hall = random.normal(size=len(age)) * np.exp(-age / random.uniform(0.05, 0.4))
    hall *= random.uniform(0, 2) / np.linalg.norm(hall)
    hall[0] = 1
    band = [random.uniform(30, 400), random.uniform(1500, 8000)]
    hall = signal.sosfilt(signal.butter(2, band, "bandpass", fs=clip.rate, output="sos"), hall)
    samples = signal.oaconvolve(clip.samples, hall)[: len(clip.samples)]
    samples *= random.choice([0.2, 0.2, 3]) / max(float(samples.std()), 1e-9)
    return Clip(0.9 * np.tanh(samples), clip.rate, clip.beats)


def write_copies(folders: list[Path], scratch: Path) -> dict[str, Floats]:
    """Writes each clip and its harder copies, and returns the beats of each by its path."""
    beats = {}
    labels = [path for folder in folders for path in sorted(folder.rglob("*.beats"))]
    for index, path in enumerate(labels):
        times = np.array([float(line.split()[0]) for line in path.read_text().splitlines()])
        samples, rate = soundfile.read(path.with_suffix(".wav"))
        clip = Clip(samples, rate, times)
        for number in range(1 + HARD_COPIES):
            random = np.random.default_rng([index, number])
            copy = blurred(warped(clip, random), random) if number else clip
            sound = scratch / f"{index}-{number}.wav"
            soundfile.write(sound, copy.samples, copy.rate)
            beats[str(sound)] = copy.beats
    return beats


def examples(beats: dict[str, Floats], results: list[Any]) -> list[Example]:
    """Scores each section against the true beats of its own time."""
    found = []
    for result in results:
        for section in result["sections"]:
            start, end = section["start"] - 0.07, section["end"] - 0.07
            both = (beats[result["file"]], np.array(result["beats"]))
            truth, estimate = (times[(start <= times) & (times < end)] for times in both)
            score = mir_eval.beat.f_measure(truth, estimate) if len(truth) and len(estimate) else 0.0
            found.append(Example(section["cues"], score, len(estimate) / len(result["beats"])))
    return found


def fit(cues: Floats, scores: Floats, shares: Floats) -> tuple[float, Floats]:
    """Returns the bias and the weights of a logistic regression, by Newton's method."""
    mean, deviation = cues.mean(axis=0), cues.std(axis=0)
    inputs = np.column_stack([np.ones(len(cues)), (cues - mean) / deviation])
    penalty = RIDGE * shares.sum() * np.diag([0] + [1] * cues.shape[1])
    weights = np.zeros(inputs.shape[1])
    for _ in range(NEWTON_STEPS):
        estimates = 1 / (1 + np.exp(-inputs @ weights))
        gradient = inputs.T @ (shares * (estimates - scores)) + penalty @ weights
        curvature = inputs.T * (shares * estimates * (1 - estimates)) @ inputs + penalty
        weights -= np.linalg.solve(curvature, gradient)
    return float(weights[0] - weights[1:] @ (mean / deviation)), weights[1:] / deviation


def fit_levels(beats: dict[str, Floats], results: list[Any]) -> Floats:
    """Returns the weights of half and of double the tempo, by a multinomial logistic regression."""
    rows, levels = [], []
    for result in results:
        if result["levels"] and len(beats[result["file"]]) > 1:
            ratio = np.median(np.diff(result["beats"])) / np.median(np.diff(beats[result["file"]]))
            rows.append(result["levels"])
            levels.append(int(np.argmax(np.abs(ratio / LEVELS - 1) < 0.06)))
    cues = np.array(rows)

    def loss(weights: Floats) -> float:
        log_odds = np.column_stack([np.zeros(len(cues)), (cues * weights.reshape(2, -1)).sum(axis=2)])
        fit = special.log_softmax(log_odds, axis=1)[np.arange(len(cues)), levels].sum()
        return float(0.02 * weights @ weights - fit)

    print(f"{len(levels)} clips, of which {levels.count(1)} are truly at half and {levels.count(2)} at double")
    return np.asarray(optimize.minimize(loss, np.zeros(cues[0].size)).x.reshape(2, -1))


def source_code(names: list[str], bias: float, weights: Floats, levels: Floats) -> str:
    """Returns the Rust module of the weights."""
    rows = "".join(f'    ("{name}", {weight:.3f}),\n' for name, weight in zip(names, weights, strict=True))
    half, double = (", ".join(f"{weight:.3f}" for weight in level) for level in levels)
    return (
        "//! The fitted weights of the confidence. checkpoints/fit_confidence.py writes this file.\n\n"
        f"pub const BIAS: f64 = {bias:.3f};\n"
        "/// Each cue's name and weight, in the order of `confidence::cues`.\n"
        "#[rustfmt::skip]\n"
        f"pub const WEIGHTS: [(&str, f64); {len(names)}] = [\n{rows}];\n"
        "/// The weights of `levels::cues`.\n"
        f"pub const HALF_WEIGHTS: [f64; {levels.shape[1]}] = [{half}];\n"
        f"pub const DOUBLE_WEIGHTS: [f64; {levels.shape[1]}] = [{double}];\n"
    )


def main() -> None:
    """Fits, writes the weights, and says how well they fit."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", type=Path, nargs="+")
    with tempfile.TemporaryDirectory() as scratch:
        beats = write_copies(parser.parse_args().clips, Path(scratch))
        results = [json.loads(line) for line in subprocess.check_output([ICTUS, "cues", scratch]).splitlines()]
    sections = examples(beats, results)
    cues = np.array([list(section.cues.values()) for section in sections])
    scores = np.array([section.f_measure for section in sections])
    bias, weights = fit(cues, scores, np.array([section.share_of_clip for section in sections]))
    WEIGHTS.write_text(source_code(list(sections[0].cues), bias, weights, fit_levels(beats, results)))

    correlation = np.corrcoef(1 / (1 + np.exp(-bias - cues @ weights)), scores)[0, 1]
    deciles = " ".join(f"{score:.2f}" for score in np.quantile(scores, np.linspace(0, 1, 11)))
    print(f"{len(sections)} sections; deciles of beat F: {deciles}; correlation with the estimate: {correlation:.3f}")


if __name__ == "__main__":
    main()
