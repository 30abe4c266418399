"""Measures what a result says beside its beats. Prints those figures of docs/accuracy.md.

results.py grids FOLDER         FOLDER holds unpacked Debian packages, one folder each; missing ones are fetched
results.py loops [--clips DIR]  cuts loops from rendered clips, which it renders unless DIR has them
results.py confidence DATA      DATA/validation/{gtzan,spcup,excerpts} hold audio with .beats files
results.py review DATA          which of those clips the review list names, and which tempi are offered
results.py steadiness DATA      how many gtzan clips change when their first 10 ms are cut
results.py cases FOLDER         audio with .beats files; a name that starts with `loop` is tracked as one
"""

import argparse
import csv
import json
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mir_eval
import numpy as np
import soundfile
from numpy.typing import NDArray

from accuracy import ICTUS, audio_files, row
from game_music import charted_songs, sequenced_songs

VALIDATION = ("gtzan", "spcup", "excerpts")
# A result is wrong below this beat F, or below that downbeat F.
RIGHT_BEATS, RIGHT_DOWNBEATS = 0.8, 0.5
OFFERED_CHANCE = 0.1
# A tracker is steady on a clip if it agrees with itself this well after so much is cut off the start.
CUT_SECONDS, LEAST_AGREEMENT = 0.01, 0.9
LOOP_BARS = (1, 2, 4, 8, 16, 3, 4, 2, 8, 6)
LOOP_SEED, LOOP_CLIPS, LOOP_CLIP_SECONDS = 1818, 250, 40
# Label files have three decimals, so beats this near a line are on it.
EVEN_SECONDS = 0.001
# A tempo is compared at the metrical level that was found.
LEVELS = np.array([1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3])
Result = dict[str, Any]
Floats = NDArray[np.float64]


def track(paths: list[Path], *flags: str) -> list[Result]:
    """Returns the result for each file."""
    command = [ICTUS, "track", *map(str, paths), "--format", "jsonl", *flags]
    return [json.loads(line) for line in subprocess.check_output(command, stderr=subprocess.DEVNULL).splitlines()]


def read_labels(sound: Path) -> tuple[Floats, Floats]:
    """Returns the times of the beats beside a recording, and their places in the bar, which are 0 if unknown."""
    rows = [[*line.split(), "0"] for line in sound.with_suffix(".beats").read_text().splitlines() if line.strip()]
    return np.array([float(row[0]) for row in rows]), np.array([float(row[1]) for row in rows])


def labelled(folder: Path) -> list[Path]:
    """Returns the recordings in a folder that have labels."""
    return [path for path in audio_files(folder) if path.with_suffix(".beats").exists()]


def f_measure(reference: Floats, estimate: list[float], skip: float = 0) -> float:
    """Returns the F-measure without the first seconds. Finding nothing is right where there is nothing."""
    truth, found = (mir_eval.beat.trim_beats(np.sort(times), skip) for times in (reference, np.array(estimate)))
    return (
        float(mir_eval.beat.f_measure(truth, found)) if len(truth) and len(found) else float(len(truth) == len(found))
    )


def header(*titles: str) -> None:
    """Prints the head of a Markdown table."""
    row(*titles)
    row(*["---"] * len(titles))


def is_near(bpm: float | None, other: float) -> bool:
    """Returns whether two tempi are within 4%."""
    return bpm is not None and abs(bpm - other) < 0.04 * other


def offers(results: list[Result], tempi: list[float]) -> str:
    """Says how often the true tempo is offered where half or double of it was found, and another where it was."""
    mended, clear = [], []
    for result, bpm in zip(results, tempi, strict=True):
        offered = [other["bpm"] for other in result["alternatives"] if other["chance"] >= OFFERED_CHANCE]
        if is_near(result["bpm"], bpm):
            clear.append(bool(offered))
        elif is_near(result["bpm"], bpm / 2) or is_near(result["bpm"], bpm * 2):
            mended.append(any(is_near(other, bpm) for other in offered))
    return f"the true tempo for {sum(mended)} of {len(mended)}; another for {sum(clear)} of {len(clear)} right ones"


def print_grids(name: str, songs: dict[Path, float]) -> None:
    """Prints a row for songs with known tempi."""
    results = track(list(songs), "--grid")
    errors = [
        float(np.abs((result["bpm"] or 0) - LEVELS * bpm).min())
        for result, bpm in zip(results, songs.values(), strict=True)
    ]
    row(
        name,
        len(songs),
        sum(len(result["grids"]) == 1 for result in results),
        sum(len({grid["bpm"] for grid in result["grids"]}) == 1 for result in results),
        sum(len(result["sections"]) == 1 for result in results),
        f"{np.median(errors):.4f}",
        sum(error <= 0.01 for error in errors),
        offers(results, list(songs.values())),
    )


def grids(arguments: argparse.Namespace) -> None:
    """Prints how many whole songs get one grid, and the error of their tempo."""
    header("Music", "Songs", "One grid", "One tempo", "One section", "Median error in BPM", "Within 0.01 BPM", "Offers")
    with tempfile.TemporaryDirectory() as scratch:
        print_grids("Frets on Fire", charted_songs(arguments.folder, Path(scratch)))
    print_grids("Sequenced game music", sequenced_songs(arguments.folder))


@dataclass
class Loop:
    """A file of whole bars."""

    path: Path
    bars: int
    beats_per_bar: int
    bpm: float


def cut_loops(clips: Path, folder: Path) -> Iterator[Loop]:
    """Yields a loop from each clip that has the next number of bars in strict time, in three or four."""
    count = 0
    for clip in labelled(clips):
        times, positions = read_labels(clip)
        bars = LOOP_BARS[count % len(LOOP_BARS)]
        downbeats = np.flatnonzero(positions == 1)
        if len(downbeats) <= bars:
            continue
        bounds = downbeats[(len(downbeats) - bars - 1) // 2 :][: bars + 1]
        beats = times[bounds[0] : bounds[-1] + 1]
        period, start = np.polyfit(np.arange(len(beats)), beats, 1)
        is_even = np.abs(start + period * np.arange(len(beats)) - beats).max() <= EVEN_SECONDS
        if is_even and set(np.diff(bounds)) in ({3}, {4}) and 60 <= 60 / period <= 200:
            samples, rate = soundfile.read(clip)
            samples = samples[max(0, round(start * rate)) :][: round(period * (len(beats) - 1) * rate)]
            soundfile.write(folder / clip.name, samples, rate)
            yield Loop(folder / clip.name, bars, (len(beats) - 1) // bars, 60 * (len(beats) - 1) * rate / len(samples))
            count += 1


def verdict(loop: Loop, result: Result) -> str:
    """Returns the kind of a result's error."""
    ratio = (result["bpm"] or 0) / loop.bpm
    if abs(ratio - 1) * loop.bpm <= 0.01 and len(result["beats"]) == loop.bars * loop.beats_per_bar:
        return "right" if len(result["downbeats"]) == loop.bars else "wrong bars"
    return "half or double" if min(abs(ratio - 2), abs(ratio - 0.5)) < 0.001 else "other"


def loops(arguments: argparse.Namespace) -> None:
    """Prints how many rendered loops get their exact tempo, beats and bars."""
    with tempfile.TemporaryDirectory() as scratch:
        clips = arguments.clips or Path(scratch, "clips")
        if not arguments.clips:
            settings = ["--seed", LOOP_SEED, "--count", LOOP_CLIPS, "--seconds", LOOP_CLIP_SECONDS]
            subprocess.run([ICTUS, "synth", "-o", str(clips), *map(str, settings)], check=True)
        cut = [loop for _, loop in zip(range(arguments.count), cut_loops(clips, Path(scratch)), strict=False)]
        kinds = ("right", "wrong bars", "half or double", "other")
        header("Flags", "Loops", *(kind.capitalize() for kind in kinds))
        for flags in (["--loop"], []):
            counts = Counter(map(verdict, cut, track([loop.path for loop in cut], *flags)))
            row(" ".join(flags) or "none", len(cut), *(counts[kind] for kind in kinds))


def validation_clips(data: Path, name: str) -> list[Path]:
    """Returns the clips of a set. Labels that hold one time, however often, give nothing to compare with."""
    return [clip for clip in labelled(data / "validation" / name) if len(set(read_labels(clip)[0])) > 1]


def is_right(clip: Path, result: Result) -> bool:
    """Returns whether the beats are right, and the downbeats too where they are labelled."""
    times, positions = read_labels(clip)
    has_bars = not (positions == 1).any() or f_measure(times[positions == 1], result["downbeats"], 5) >= RIGHT_DOWNBEATS
    return has_bars and f_measure(times, result["beats"], 5) >= RIGHT_BEATS


def review(arguments: argparse.Namespace) -> None:
    """Prints the shares of the wrong and of the right results that are named, and the tempi that are offered."""
    clips = [clip for name in VALIDATION for clip in validation_clips(arguments.data, name)]
    with tempfile.TemporaryDirectory() as scratch:
        results = track(clips, "--review", f"{scratch}/review.csv")
        reasons = [line["reasons"] for line in csv.DictReader(Path(scratch, "review.csv").read_text().splitlines())]
    verdicts = [is_right(clip, result) for clip, result in zip(clips, results, strict=True)]
    header("Results", "Clips", "Named", "Reasons")
    for title, wanted in (("Wrong", False), ("Right", True)):
        given = [text for text, verdict in zip(reasons, verdicts, strict=True) if verdict == wanted]
        counts = Counter(reason for text in given if text for reason in text.split("; "))
        row(title, len(given), f"{np.mean([bool(text) for text in given]):.0%}", dict(counts))
    print("\nOffered:", offers(results, [60 / float(np.median(np.diff(read_labels(clip)[0]))) for clip in clips]))


def steadiness(arguments: argparse.Namespace) -> None:
    """Prints how many clips get other beats, and other downbeats, when their start is cut."""
    clips = validation_clips(arguments.data, "gtzan")
    with tempfile.TemporaryDirectory() as scratch:
        copies = [Path(scratch, f"{clip.stem}.wav") for clip in clips]
        for clip, copy in zip(clips, copies, strict=True):
            samples, rate = soundfile.read(clip)
            soundfile.write(copy, samples[round(CUT_SECONDS * rate) :], rate, "FLOAT")
        pairs = list(zip(track(clips), track(copies), strict=True))
    for key in ("beats", "downbeats"):
        changed = sum(f_measure(np.array(whole[key]), cut[key], 5) < LEAST_AGREEMENT for whole, cut in pairs)
        print(f"The {key} of {changed} of {len(clips)} clips change.")


def confidence(arguments: argparse.Namespace) -> None:
    """Prints how well the confidence predicts beat F on the validation sets."""
    pairs = {}
    for name in VALIDATION:
        clips = validation_clips(arguments.data, name)
        results = zip(clips, track(clips), strict=True)
        pairs[name] = [
            (found["confidence"], f_measure(read_labels(clip)[0], found["beats"], 5)) for clip, found in results
        ]
    pairs["all"] = [pair for name in VALIDATION for pair in pairs[name]]
    header(
        "Set", "Clips", "Pearson's r", "Mean confidence", "Mean F", "F of the least sure fifth", "F of the surest fifth"
    )
    for name, values in pairs.items():
        estimates, scores = np.array(sorted(values)).T
        fifths = np.array_split(scores, 5)
        figures = (
            np.corrcoef(estimates, scores)[0, 1],
            estimates.mean(),
            scores.mean(),
            fifths[0].mean(),
            fifths[-1].mean(),
        )
        row(name, len(values), *(f"{figure:.3f}" for figure in figures))


def cases(arguments: argparse.Namespace) -> None:
    """Prints what each case gets, as it is decoded and on grids."""
    header("Case", "Flags", "Beats", "True beats", "Beat F", "Downbeat F", "BPM", "Sections", "Grids", "Confidence")
    for sound in labelled(arguments.folder):
        times, positions = read_labels(sound)
        for flags in [["--loop"]] if sound.name.startswith("loop") else [[], ["--grid"]]:
            (found,) = track([sound], *flags)
            scores = (f_measure(times, found["beats"]), f_measure(times[positions == 1], found["downbeats"]))
            counts = (len(found["sections"]), len(found["grids"]))
            figures = (*(f"{score:.3f}" for score in scores), found["bpm"], *counts, f"{found['confidence']:.2f}")
            row(sound.stem, " ".join(flags), len(found["beats"]), len(times), *figures)


def main() -> None:
    """Runs one measurement."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    for measure in (grids, cases, confidence, review, steadiness):
        path = "folder" if measure in (grids, cases) else "data"
        command = commands.add_parser(measure.__name__)
        command.add_argument(path, type=Path)
        command.set_defaults(measure=measure)
    command = commands.add_parser("loops")
    command.add_argument("--clips", type=Path)
    command.add_argument("--count", type=int, default=50)
    command.set_defaults(measure=loops)
    arguments = parser.parse_args()
    arguments.measure(arguments)


if __name__ == "__main__":
    main()
