"""Tries Eck's claim that meter maps help the phase matrix. Prints the tables of docs/phase-matrix.md.

CLIPS is a folder of audio, with a .beats file that has downbeats for every clip.
"""

import argparse
import json
import warnings
from collections import Counter
from pathlib import Path

import mir_eval
import numpy as np

from accuracy import Times, heading, ictus, row

METERS = ("2/4", "3/4", "4/4", "12/8")
# By clip: the beats, and the meter of the winning map.
Results = dict[Path, tuple[Times, str | None]]


def track(clips: Path, activation: str, *flags: str) -> Results:
    lines = ictus("track", clips, "--activation", activation, "--decoder", "phase-matrix", "--format", "jsonl", *flags)
    results = map(json.loads, lines.splitlines())
    return {Path(result["file"]): (np.array(result["beats"]), result["meter"]) for result in results}


def labels(clip: Path) -> Times:
    return np.loadtxt(clip.with_suffix(".beats"), ndmin=2)


def f_measure(clip: Path, beats: Times) -> float:
    return 100 * float(mir_eval.beat.f_measure(*map(mir_eval.beat.trim_beats, (labels(clip)[:, 0], beats))))


def levels(beats: Times) -> list[Times]:
    """The beats, their halves and thirds, and every second, third and fourth of them in each phase."""
    if len(beats) < 2:
        return [beats]
    numbers = np.arange(len(beats))
    divided = [np.interp(np.arange(0, numbers[-1], 1 / parts), numbers, beats) for parts in (2, 3)]
    return [beats, *divided, *(beats[phase::group] for group in (2, 3, 4) for phase in range(group))]


def best_level(clip: Path, runs: list[Results]) -> float:
    """The paper's measurement: the best level of the best run, picked by the labels."""
    return max(f_measure(clip, level) for run in runs for level in levels(run[clip][0]))


def comparison(without: list[float], with_maps: list[float]) -> list[str]:
    differences = np.subtract(with_maps, without)
    error = differences.std(ddof=1) / np.sqrt(len(differences))
    return [f"{np.mean(without):.1f}", f"{np.mean(with_maps):.1f}", f"{differences.mean():+.1f} ± {error:.1f}"]


def labelled_bar(clip: Path) -> int | None:
    table = labels(clip)
    if table.shape[1] < 2:
        return None
    lengths = np.diff(np.flatnonzero(table[:, 1] == 1))
    return int(Counter(lengths).most_common(1)[0][0]) if len(lengths) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path)
    clips = parser.parse_args().clips
    warnings.filterwarnings("ignore", module="mir_eval")

    found = {activation: track(clips, activation) for activation in ("flux", "network")}
    heading("Activation", "Level and meter picked by", "Without maps", "With maps", "Difference")
    for activation, with_maps in found.items():
        without = track(clips, activation, "--no-meter-maps")
        each_bar = [track(clips, activation, "--beats-per-bar", bar) for bar in "234"]
        own = ([f_measure(clip, run[clip][0]) for clip in without] for run in (without, with_maps))
        row(f"`{activation}`", "the decoder", *comparison(*own))
        picked = ([best_level(clip, runs) for clip in without] for runs in ([without], each_bar))
        row(f"`{activation}`", "the labels", *comparison(*picked))

    heading("Activation", "Beats in the labels' bar", *METERS)
    for activation, results in found.items():
        counts = Counter((labelled_bar(clip), meter) for clip, (_, meter) in results.items())
        for bar in sorted({bar for bar, _ in counts if bar}):
            row(f"`{activation}`", str(bar), *(str(counts[bar, meter]) for meter in METERS))


if __name__ == "__main__":
    main()
