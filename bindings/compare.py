"""Compares another program's beats with the command line's, and fails if any differs by more than 2 ms.

Usage: python3 bindings/compare.py AUDIO_OR_FOLDER COMMAND...

COMMAND is run with each recording's path as its last argument. Each line that it prints starts with a beat's time,
unless it starts with `#`.
"""

import os
import subprocess
import sys
from pathlib import Path

ICTUS = os.environ.get("ICTUS", str(Path(__file__).parents[1] / "target/release/ictus"))
AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3")
TOLERANCE_MS = 2.0


def beats(command: list[str], path: Path) -> list[float]:
    """Returns the times that a command prints, in milliseconds."""
    result = subprocess.run([*command, path], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(f"{path}: {command[0]} failed: {result.stderr}")
    lines = (line for line in result.stdout.splitlines() if line.strip() and not line.startswith("#"))
    return [1000 * float(line.split()[0].rstrip(":")) for line in lines]


def main() -> None:
    """Prints the largest difference."""
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    source = Path(sys.argv[1])
    paths = sorted(path for path in source.iterdir() if path.suffix in AUDIO_SUFFIXES) if source.is_dir() else [source]
    differences: list[float] = []
    for path in paths:
        expected = beats([ICTUS, "track"], path)
        found = beats(sys.argv[2:], path)
        if len(found) != len(expected):
            sys.exit(f"{path}: {len(found)} beats, where the command line has {len(expected)}")
        differences += (abs(ours - theirs) for ours, theirs in zip(found, expected, strict=True))
    if not differences:
        sys.exit(f"{source}: there are no beats to compare")
    print(f"{len(differences)} beats in {len(paths)} recordings differ by at most {max(differences):.1f} ms")
    sys.exit(max(differences) > TOLERANCE_MS)


if __name__ == "__main__":
    main()
