"""Scores `ictus track --phrases` on songs whose form is known.

Each song plays one of mma's styles, and changes its groove and its chords at each phrase. It needs Debian's mma,
fluidsynth and fluid-soundfont-gm.
"""

import argparse
import json
import random
import re
import subprocess
import tempfile
from pathlib import Path

import mir_eval
import numpy as np

from accuracy import ICTUS

LIBRARY = Path("/usr/share/mma/lib")
FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
LENGTHS = (8, 8, 8, 8, 8, 16, 16, 16, 32, 4, 12)
CHORDS = ("C", "Dm", "Em", "F", "G", "Am")
LEAST_BARS = 72


def main_grooves(style: Path) -> list[str]:
    """Returns the grooves of a style in four that a phrase can play."""
    text = style.read_text(errors="replace")
    grooves = re.findall(r"^\s*DefGroove\s+(\S+)", text, re.M | re.I) if re.search(r"^Time\s+4", text, re.M) else []
    return [groove for groove in grooves if not re.search("intro|end|fill|break", groove, re.I)]


def render(style: Path, output: Path) -> list[float]:
    """Writes a song, and returns the times at which its phrases after the first begin."""
    draw = random.Random(style.stem)
    bpm = draw.randint(100, 140)
    lines, starts, groove = ["RndSeed 1", f"Use {style}", f"Tempo {bpm}"], [0], ""
    while starts[-1] < LEAST_BARS:
        groove = draw.choice([other for other in main_grooves(style) if other != groove])
        bars = draw.choice(LENGTHS)
        lines += [f"Groove {groove}", *(draw.choices(CHORDS, k=4) * (bars // 4))]
        starts.append(starts[-1] + bars)
    output.with_suffix(".mma").write_text("\n".join(lines) + "\n")
    subprocess.run(["mma", output.with_suffix(".mma")], check=True, capture_output=True)
    synthesis = ["fluidsynth", "-niq", "-R0", "-C0", "-r", "22050", "-F", str(output)]
    subprocess.run([*synthesis, FONT, output.with_suffix(".mid")], check=True, capture_output=True)
    return [start * 240 / bpm for start in starts[1:-1]]


def main() -> None:
    """Prints the share of the phrases that are found to the bar, and the share of the marks that are right."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=30)
    styles = [style for style in sorted(LIBRARY.glob("*/*.mma")) if len(main_grooves(style)) >= 4]
    hits = phrases = marks = 0
    with tempfile.TemporaryDirectory() as scratch:
        for style in random.Random(1).sample(styles, parser.parse_args().count):
            truth = np.array(render(style, song := Path(scratch, "song.wav")))
            result = json.loads(subprocess.check_output([ICTUS, "track", song, "--phrases", "--format", "json"]))
            # Every song begins with a phrase, so that mark is not counted.
            found = np.array([time for time in result["phrases"] if time > 3])
            hits += len(mir_eval.util.match_events(truth, found, 0.1))
            phrases += len(truth)
            marks += len(found)
    print(f"{hits} of {phrases} phrases are found, with {marks} marks.")


if __name__ == "__main__":
    main()
