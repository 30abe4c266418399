"""Measures grids, loops, the confidence and the known cases. Prints the figures of docs/results.md.

    results.py grids FOLDER         FOLDER holds unpacked Debian packages, one folder each; missing ones are fetched
    results.py loops [--clips DIR]  cuts loops from rendered clips, which it renders unless DIR has them
    results.py confidence DATA      DATA/validation/{gtzan,spcup} hold audio with .beats files
    results.py cases FOLDER         audio with .beats files; a name that starts with `loop` is tracked as one

`grids` needs mido, ffmpeg and apt.
"""

import argparse
import json
import subprocess
import sys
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

sys.path.append(str(Path(__file__).parents[1] / "checkpoints"))

GAMES = ("supertuxkart-data", "supertux-data", "hedgewars-data")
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


def unpacked(folder: Path, package: str) -> Path:
    """Returns the folder of a package's files, which it fetches if need be."""
    if not (folder / package).is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            subprocess.run(["apt-get", "download", package], cwd=scratch, check=True)
            subprocess.run(["dpkg-deb", "-x", next(Path(scratch).glob("*.deb")), folder / package], check=True)
    return folder / package


def charted_songs(folder: Path, scratch: Path) -> dict[Path, float]:
    """Mixes each Frets on Fire song's band and guitar, and returns the tempo of its note chart."""
    import mido
    from open_recordings import CHARTED

    songs = {}
    for chart in sorted(chart for package in CHARTED for chart in unpacked(folder, package).rglob("notes.mid")):
        mix = scratch / f"{chart.parent.name}.wav"
        parts = ["-i", str(chart.with_name("song.ogg")), "-i", str(chart.with_name("guitar.ogg"))]
        if not mix.exists():
            subprocess.run(["ffmpeg", "-v", "error", *parts, "-filter_complex", "amix", "-ac", "1", mix], check=True)
        (tempo,) = {message.tempo for message in mido.MidiFile(chart) if message.type == "set_tempo"}
        songs[mix] = 60e6 / tempo
    return songs


def sequenced_songs(folder: Path) -> dict[Path, float]:
    """Returns the game tracks whose first three minutes keep one tempo, by a test that knows nothing of Ictus."""
    from open_recordings import RATE, read, sequenced_beats

    songs = {}
    for path in sorted(path for package in GAMES for path in unpacked(folder, package).rglob("*.ogg")):
        if path.is_symlink() or path.stat().st_size < 400_000 or len(sound := read(path)) < 45 * RATE:
            continue
        if (beats := sequenced_beats(sound)) is not None:
            songs[path] = 60 / float(beats[1] - beats[0])
    return songs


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
    )


def grids(arguments: argparse.Namespace) -> None:
    """Prints how many whole songs get one grid, and the error of their tempo."""
    header("Music", "Songs", "One grid", "One tempo", "One section", "Median error in BPM", "Within 0.01 BPM")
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


def confidence(arguments: argparse.Namespace) -> None:
    """Prints how well the confidence predicts beat F on the validation sets."""
    pairs = {}
    for name in ("gtzan", "spcup"):
        # Labels that hold one time, however often, give no beat F to compare with.
        clips = [clip for clip in labelled(arguments.data / "validation" / name) if len(set(read_labels(clip)[0])) > 1]
        results = zip(clips, track(clips), strict=True)
        pairs[name] = [
            (found["confidence"], f_measure(read_labels(clip)[0], found["beats"], 5)) for clip, found in results
        ]
    pairs["both"] = pairs["gtzan"] + pairs["spcup"]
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
    for measure, path in ((grids, "folder"), (confidence, "data"), (cases, "folder")):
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
