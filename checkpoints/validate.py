"""Scores runs on real music with human labels, by genre, and compares each with the first.

A run is a model file, the word `builtin`, or a folder of another system's .beats files. Below each later run stands
its mean difference from the first, clip by clip, with the standard error of that mean.

VALIDATION holds the folders gtzan and spcup, each with audio and a .beats file for every clip. Nothing is trained on
them. docs/accuracy.md says where they come from.
"""

import argparse
import json
import math
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ICTUS = os.environ.get("ICTUS", str(Path(__file__).parents[1] / "target/release/ictus"))
SETS = ("gtzan", "spcup")
AUDIO_SUFFIXES = (".wav", ".flac", ".ogg")
BEAT = "f_measure"
DOWNBEAT = "downbeat_f_measure"
# A tracker is steady on a clip if it agrees with itself this well after so much is cut off the start.
CUT_SECONDS = 0.01
LEAST_AGREEMENT = 0.9

# By clip, then by measure, from 0 to 1.
Scores = dict[str, dict[str, float | None]]


@dataclass(frozen=True)
class Column:
    """One measure, over the clips of a set whose names hold the genre."""

    title: str
    set_name: str
    measure: str
    genre: str = ""

    def percentages(self, scores: dict[str, Scores]) -> dict[str, float]:
        """Returns the score of each clip that has one."""
        found = {}
        for clip, measures in scores[self.set_name].items():
            value = measures.get(self.measure)
            if self.genre in clip and value is not None:
                found[clip] = 100 * value
        return found


COLUMNS = [
    Column("gtzan F", "gtzan", BEAT),
    Column("downbeat F", "gtzan", DOWNBEAT),
    *(
        Column(title, "gtzan", measure, genre)
        for genre in ("blues", "classical", "jazz", "metal")
        for title, measure in ((f"{genre} F", BEAT), ("downbeat F", DOWNBEAT))
    ),
    Column("spcup F", "spcup", BEAT),
]


def evaluate(reference: Path, estimate: Path) -> Scores:
    """Returns the scores of the clips that both folders have. Labels that cannot be read score 0, as in mir_eval."""
    command = [ICTUS, "eval", str(reference), str(estimate), "--json"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if not result.stdout:
        sys.exit(result.stderr)
    scores: Scores = json.loads(result.stdout)["files"]
    for path in sorted(estimate.glob("*.beats")):
        if path.stem not in scores and (reference / path.name).exists():
            print(f"{reference / path.name} could not be scored, and counts as 0", file=sys.stderr)
            scores[path.stem] = {BEAT: 0.0}
    return scores


def ictus(*words: str) -> None:
    """Runs a command, and exits with its message if it fails."""
    result = subprocess.run([ICTUS, *words], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(result.stderr)


def track(clips: Path, run: str, flags: list[str], output: Path) -> Path:
    """Writes a model's beats for a folder, and returns where they are."""
    model = [] if run == "builtin" else ["--model", run]
    ictus("track", str(clips), "-o", f"{output}/", *model, *flags)
    return output


def score(validation: Path, run: str, flags: list[str]) -> dict[str, Scores]:
    """Returns a run's scores on each set. Another system's folder need not cover every set."""
    scores = {}
    for name in SETS:
        clips = validation / name
        if Path(run).is_dir():
            stems = {path.stem for path in Path(run).iterdir()}
            is_covered = any(path.stem in stems for path in clips.iterdir())
            scores[name] = evaluate(clips, Path(run)) if is_covered else {}
        else:
            with tempfile.TemporaryDirectory() as scratch:
                scores[name] = evaluate(clips, track(clips, run, flags, Path(scratch)))
    return scores


def mean_cell(values: dict[str, float]) -> str:
    """Returns the mean, or nothing without clips."""
    return f"{statistics.mean(values.values()):.1f}" if values else ""


def difference_cell(values: dict[str, float], first: dict[str, float]) -> str:
    """Returns the mean difference over the clips that both runs have, and its standard error."""
    differences = [value - first[clip] for clip, value in values.items() if clip in first]
    if len(differences) < 2:
        return ""
    standard_error = statistics.stdev(differences) / math.sqrt(len(differences))
    return f"{statistics.mean(differences):+.1f} ± {standard_error:.1f}"


def row(*cells: str) -> None:
    """Prints a row of a Markdown table."""
    print(f"| {' | '.join(cells)} |", flush=True)


def print_table(columns: list[Column], runs: list[str], score_run: Callable[[str], dict[str, Scores]]) -> None:
    """Prints each run's scores, and its differences from the first."""
    row("Run", *(column.title for column in columns))
    row(*["---"] * (1 + len(columns)))
    first = None
    for run in runs:
        scores = score_run(run)
        row(Path(run).stem, *(mean_cell(column.percentages(scores)) for column in columns))
        if first is None:
            first = scores
            continue
        differences = (difference_cell(column.percentages(scores), column.percentages(first)) for column in columns)
        row(f"against {Path(runs[0]).stem}", *differences)


def cut_starts(clips: Path, output: Path) -> None:
    """Writes each clip and its labels without their first moment."""
    for path in clips.iterdir():
        if path.suffix in AUDIO_SUFFIXES:
            cut = ["-af", f"atrim=start={CUT_SECONDS}", "-c:a", "pcm_f32le", f"{output / path.stem}.wav"]
            subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-i", path, *cut], check=True)
            rows = (line.split() for line in path.with_suffix(".beats").read_text().splitlines())
            moved = ((float(time) - CUT_SECONDS, position) for time, *position in rows)
            lines = (" ".join([f"{time:.3f}", *position]) + "\n" for time, position in moved if time >= 0)
            (output / f"{path.stem}.beats").write_text("".join(lines))


def print_steadiness(clips: Path, models: list[str], flags: list[str]) -> None:
    """Prints how many clips get other beats, and other downbeats, when their start is cut, and how they then score."""
    print()
    row("Run", "Clips", "Beats change", "Downbeats change", "gtzan F when cut", "downbeat F")
    row(*["---"] * 6)
    with tempfile.TemporaryDirectory() as cut_clips:
        cut_starts(clips, Path(cut_clips))
        for model in models:
            with tempfile.TemporaryDirectory() as scratch:
                whole = track(clips, model, flags, Path(scratch, "whole"))
                cut = track(Path(cut_clips), model, flags, Path(scratch, "cut"))
                # The cut is far shorter than the measure's tolerance, so the times are compared as they are.
                agreements = evaluate(whole, cut).values()
                scores = {"gtzan": evaluate(Path(cut_clips), cut)}
            changed = [
                sum((value := clip.get(measure)) is not None and value < LEAST_AGREEMENT for clip in agreements)
                for measure in (BEAT, DOWNBEAT)
            ]
            means = (mean_cell(column.percentages(scores)) for column in COLUMNS[:2])
            row(Path(model).stem, str(len(agreements)), *map(str, changed), *means)


def main() -> None:
    """Prints the tables."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("validation", type=Path)
    parser.add_argument("runs", nargs="+", metavar="run")
    parser.add_argument("--flags", type=shlex.split, default=[], help="for `ictus track`, as in --flags='--decoder dp'")
    parser.add_argument(
        "--steadiness",
        action="store_true",
        help="also count the gtzan clips that change when 10 ms are cut (needs ffmpeg)",
    )
    arguments = parser.parse_args()
    print_table(COLUMNS, arguments.runs, lambda run: score(arguments.validation, run, arguments.flags))
    if arguments.steadiness:
        models = [run for run in arguments.runs if not Path(run).is_dir()]
        print_steadiness(arguments.validation / "gtzan", models, arguments.flags)


if __name__ == "__main__":
    main()
