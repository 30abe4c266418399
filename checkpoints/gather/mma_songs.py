"""MIDI songs, with their beats beside them, from every style of `mma`.

A song is a seeded chord sequence played by a few grooves of one style file, at a tempo that the style really has.
"""

import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

LIBRARY = Path(os.environ.get("MMA_LIBRARY", "/usr/share/mma/lib"))
SONGS_A_STYLE = 2
NOT_MUSIC = re.compile(r"metronome|none|count|intro|ending|mide")

# Beats a minute by style name. The first match counts.
TEMPI: list[tuple[str, int, int]] = [
    (r"68march", 100, 130),
    (r"68|128", 48, 90),
    (r"vienese|fastwaltz|fastjazzwaltz|frenchwaltz", 150, 205),
    (r"jazzwaltz|jazz-54", 110, 190),
    (r"waltz|34", 80, 160),
    (r"slow|ballad|bald|lullaby|hymn|serenade|spiritual|mellow|ambient|bolero", 56, 96),
    (r"quickstep|bebop|fast|charleston|gypsy|jive|dixie", 160, 220),
    (r"dnb", 155, 180),
    (r"punk|thr|twi|ska|zydeco", 140, 200),
    (r"hip|trip|rnb|r\+b|rb", 74, 108),
    (r"reggae", 68, 100),
    (r"techno|trance|rave", 124, 150),
    (r"house|dance|disco|boneym|electric|digital", 112, 134),
    (r"funk|16|fus|soul", 84, 124),
    (r"metal|mtl|hrk", 88, 180),
    (r"mambo|salsa|son$|merengue", 140, 200),
    (r"samba|bluegrass|polka|march|2beat|ragtime", 92, 140),
    (r"bossa|rhumba|beguine|tango|chacha|latin|cuban|calypso|afro", 98, 150),
    (r"swing|jazz|bigband|boo?gg?ie|broadway|showtune|foxtrot", 100, 200),
    (r"blues|shuffle", 72, 160),
    (r"50s|60s", 108, 175),
    (r"", 84, 156),
]
NOTES = ["C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"]
# Semitones above the key, the triad's and the seventh chord's suffix, and how common the chord is.
Chord = tuple[int, str, str, int]
MAJOR: list[Chord] = [
    (0, "", "M7", 6), (2, "m", "m7", 3), (4, "m", "m7", 1), (5, "", "M7", 5),
    (7, "", "7", 5), (9, "m", "m7", 3), (10, "", "7", 1), (2, "7", "9", 1),
]  # fmt: skip
MINOR: list[Chord] = [
    (0, "m", "m7", 6), (3, "", "M7", 2), (5, "m", "m7", 4), (7, "7", "7", 3),
    (8, "", "M7", 3), (10, "", "7", 3), (2, "dim", "m7b5", 1),
]  # fmt: skip
BLUES = [0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 7]


def section(rng: random.Random, style: str, key: int, scale: list[Chord], quarters: int) -> list[str]:
    """Returns the chords of eight or twelve bars, one string a bar."""
    if re.search("blues|ggie|oogie|50s", style) and rng.random() < 0.6:
        return [NOTES[(key + step) % 12] + "7" for step in BLUES]
    sevenths = 0.9 if re.search("jazz|swing|bossa|bop|band|fus|soul", style) else 0.15

    def chord() -> str:
        step, triad, seventh, _ = rng.choices(scale, [entry[3] for entry in scale])[0]
        return NOTES[(key + step) % 12] + (seventh if rng.random() < sevenths else triad)

    hold, split = rng.choice([1, 1, 1, 2, 2, 4]), rng.choice([0, 0, 0.2, 0.7])
    bars: list[str] = []
    while len(bars) < 8:
        halves = quarters == 4 and hold == 1 and rng.random() < split
        bars += [f"{chord()} / {chord()}" if halves else chord()] * hold
    return bars[:4] * 2 if rng.random() < 0.5 else bars


def song(path: Path, name: str, take: int) -> tuple[str, str] | None:
    """Returns the mma source and the beat labels, or None for a file without main grooves."""
    text = path.read_text(errors="replace")
    meter = re.search(r"^\s*Time\s+(\d+)", text, re.M | re.I)
    grooves = re.findall(r"^\s*DefGroove\s+(\S+)", text, re.M | re.I)
    mains = [groove for groove in grooves if not re.search("intro|end|fill|break", groove, re.I)]
    fills = [groove for groove in grooves if "fill" in groove.lower()]
    if not mains or not meter:
        return None
    rng, style = random.Random(f"{name}/{take}"), path.stem.lower()
    # mma writes 6/8 as six quarter notes; listeners count two beats.
    quarters = int(meter[1])
    beats = 2 if quarters == 6 else quarters
    low, high = next((low, high) for pattern, low, high in TEMPI if re.search(pattern, style))
    tempo = rng.randint(low, high) * quarters // beats
    lines = [f"RndSeed {rng.randrange(1 << 30)}", f"Use {path}", f"Tempo {tempo}"]
    key, scale, bars = rng.randrange(12), rng.choice([MAJOR, MAJOR, MINOR]), 0
    while bars * quarters * 60 / tempo < 80:
        chords = section(rng, style, key, scale, quarters)
        lines += [f"Groove {rng.choice(mains)}", *chords[:-1]]
        if fills and rng.random() < 0.6:
            lines.append(f"Groove {rng.choice(fills)}")
        lines.append(chords[-1])
        bars += len(chords)
    period = 60 / tempo * quarters / beats
    labels = "".join(f"{beat * period:.5f}\t{beat % beats + 1}\n" for beat in range(bars * beats))
    return "\n".join(lines) + "\n", labels


def write(folder: Path) -> None:
    """Writes the songs."""
    for path in sorted(LIBRARY.glob("*/*.mma")):
        name = f"{path.parent.name}-{path.stem}"
        for take in range(0 if NOT_MUSIC.search(path.stem) else SONGS_A_STYLE):
            target = folder / f"{name}@{take}.mid"
            made = song(path, name, take)
            if made is None:
                continue
            with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
                Path(scratch, "song.mma").write_text(made[0])
                run = subprocess.run(["mma", "song.mma"], cwd=scratch, capture_output=True, text=True, check=False)
                if run.returncode != 0:
                    print(f"{path}: skipped: {' '.join(run.stdout.split())[-120:]}", file=sys.stderr)
                    continue
                target.with_suffix(".beats").write_text(made[1])
                Path(scratch, "song.mid").replace(target)
