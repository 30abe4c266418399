"""Renders labelled clips of candombe, the drumming of Montevideo, for benches/fine_tuning.py.

`ictus synth` does not play this style, so the built-in model has not heard it. It is hard for a newcomer, because the
drum that keeps time rests on the beat and accents the sixteenth after it. Each clip has its own drums, players and
street. It needs numpy and soundfile.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

Sound = NDArray[np.float64]

RATE = 22_050
SECONDS = 24
BEATS_A_BAR = 4
STEPS_A_BEAT = 4
HIT_SECONDS = 0.5
# The lowest modes of a round membrane, over its fundamental.
MODES = (1.0, 1.59, 2.14, 2.30, 2.65)


@dataclass(frozen=True)
class Drum:
    """Each bar is sixteen steps: H is the hand, s the stick, m a muffled stroke, and w the stick on the shell."""

    lowest_hz: float
    highest_hz: float
    bars: tuple[str, ...]


CHICO = Drum(280, 400, (".Hss.Hss.Hss.Hss",))
REPIQUE = Drum(170, 260, ("w..w..w...w.w...", "w..w..w...w.w...", "sHssH.ssH.ssHsH.", ".HssHssH.HssH.w."))
PIANO = Drum(65, 110, ("m..Hm...m..Hs.s.", "m..H..m.m..Hs...", "m..Hm..Hm..Hs.sH", "m..H.ssH.ssHs..."))


def stroke(kind: str, hz: float, random: np.random.Generator) -> Sound:
    """Returns the sound of one stroke on a drum whose fundamental is `hz`."""
    time = np.arange(int(HIT_SECONDS * RATE)) / RATE
    ring_seconds = {"H": 0.09, "s": 0.07, "m": 0.025, "w": 0.012}[kind] * random.uniform(0.7, 1.4)
    fundamental = random.uniform(900, 1500) if kind == "w" else hz
    sound = random.normal(size=len(time)) * np.exp(-time / 0.005) * random.uniform(0.2, 0.7)
    for mode in MODES:
        sound += (
            random.uniform(0.3, 1)
            / mode
            * np.sin(2 * np.pi * fundamental * mode * time)
            * np.exp(-time * mode / ring_seconds)
        )
    return sound * {"H": 1.0, "s": 0.6, "m": 0.6, "w": 0.5}[kind]


def play(drum: Drum, beats: Sound, random: np.random.Generator) -> Sound:
    """Returns one player's part. The last two sixteenths of each beat are rushed, as they are in the street."""
    hz = random.uniform(drum.lowest_hz, drum.highest_hz)
    strokes = {kind: stroke(kind, hz, random) for kind in "Hsmw"}
    rush = random.uniform(0, 0.03)
    places = (0, 0.25, 0.5 - rush, 0.75 - rush)
    looseness = random.uniform(0.003, 0.009)
    part = np.zeros(int((beats[-1] + 2 * HIT_SECONDS) * RATE))
    for first_beat in range(0, len(beats) - BEATS_A_BAR, BEATS_A_BAR):
        for step, kind in enumerate(drum.bars[random.integers(len(drum.bars))]):
            if kind != ".":
                beat = first_beat + step // STEPS_A_BEAT
                time = beats[beat] + places[step % STEPS_A_BEAT] * (beats[beat + 1] - beats[beat])
                start = int((time + random.normal(0, looseness)) * RATE)
                part[start : start + len(strokes[kind])] += strokes[kind] * random.uniform(0.7, 1)
    return part * random.uniform(0.4, 1)


def in_a_street(sound: Sound, random: np.random.Generator) -> Sound:
    """Adds reverberation and noise."""
    time = np.arange(RATE) / RATE
    response = random.normal(size=RATE) * np.exp(-time / random.uniform(0.04, 0.2))
    response *= random.uniform(0.2, 0.8) / np.linalg.norm(response)
    response[0] = 1
    size = 2 ** int(np.ceil(np.log2(len(sound) + RATE)))
    wet = np.fft.irfft(np.fft.rfft(sound, size) * np.fft.rfft(response, size))[: len(sound)]
    noise: Sound = random.normal(size=len(wet)) * wet.std() * random.uniform(0.003, 0.05)
    return wet + noise


def write_clip(stem: Path, random: np.random.Generator) -> None:
    """Writes a WAV file and its labels. The clip starts anywhere in a bar."""
    count = 4 * SECONDS
    periods = 60 / random.uniform(120, 140) * np.exp(np.cumsum(random.normal(0, 0.002, count)))
    beats = np.cumsum(periods)
    drums = [CHICO] * random.integers(1, 4) + [REPIQUE] * random.integers(1, 3) + [PIANO] * random.integers(1, 3)
    whole = in_a_street(np.sum([play(drum, beats, random) for drum in drums], axis=0), random)

    start = random.uniform(beats[BEATS_A_BAR], beats[2 * BEATS_A_BAR])
    clip = whole[int(start * RATE) :][: SECONDS * RATE]
    soundfile.write(stem.with_suffix(".wav"), 0.8 * clip / np.abs(clip).max(), RATE)
    inside = ((index, time) for index, time in enumerate(beats - start) if 0 <= time < SECONDS)
    stem.with_suffix(".beats").write_text("".join(f"{time:.3f}\t{index % BEATS_A_BAR + 1}\n" for index, time in inside))


def main() -> None:
    """Writes the clips."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=160)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for index in range(arguments.count):
        write_clip(arguments.folder / f"candombe-{index:03}", np.random.default_rng(index))


if __name__ == "__main__":
    main()
