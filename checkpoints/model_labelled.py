"""Cuts training clips from the freely licensed music in Debian's games, and has a model label them.

Usage: python3 checkpoints/model_labelled.py MODEL FOLDER

MODEL is a model file or the word `builtin`. No person has checked these labels. The model hears each recording whole,
and once more played faster and higher. A clip is kept only where the two hearings agree on the beats, and it keeps its
bars only where they agree on those too. A network that then learns from altered copies of the clips meets recorded
sound that the renderer cannot make.

It goes on where it stopped. It needs ffmpeg and apt.
"""

import bisect
import json
import os
import subprocess
import sys
import tempfile
import wave
import zipfile
from dataclasses import dataclass
from pathlib import Path

ICTUS = os.environ.get("ICTUS", str(Path(__file__).parents[1] / "target/release/ictus"))
PACKAGES = [
    "drascula-music", "hedgewars-data", "hyperrogue-music", "neverball-common", "nexuiz-music",
    "planetblupi-music-ogg", "singularity-music", "supertux-data", "supertuxkart-data", "ufoai-music",
    "warzone2100-music", "wesnoth-1.16-music", "xmoto-data",
]  # fmt: skip
AUDIO_SUFFIXES = (".ogg", ".opus")
# Smaller files are sound effects.
LEAST_BYTES = 400_000
# Long tracks mostly repeat themselves.
MAX_SECONDS = 240
RATE = 22_050
SAMPLE_BYTES = 2
CLIP_SECONDS = 30
SECOND_HEARING_SPEED = 1.12
TOLERANCE_SECONDS = 0.05
LEAST_AGREEMENT = 0.9


@dataclass(frozen=True)
class Beat:
    """A beat's time in the recording, and its place in the bar."""

    time: float
    position: int


def read(path: Path) -> bytes:
    """Returns the start of a file as mono 16-bit samples, or none if ffmpeg cannot read it."""
    command = ["ffmpeg", "-v", "error", "-nostdin", "-i", str(path), "-t", str(MAX_SECONDS), "-ac", "1"]
    result = subprocess.run([*command, "-ar", str(RATE), "-f", "s16le", "-"], capture_output=True, check=False)
    if result.returncode != 0:
        print(f"{path.name}: ffmpeg cannot read it; left out", file=sys.stderr)
        return b""
    return result.stdout


def write(path: Path, samples: bytes, rate: int) -> None:
    """Writes a WAV file."""
    with wave.open(str(path), "wb") as file:
        file.setparams((1, SAMPLE_BYTES, rate, 0, "NONE", ""))
        file.writeframes(samples)


def hear(samples: bytes, speed: float, model: str, scratch: Path) -> list[Beat]:
    """Returns the model's beats for sound played at a speed, on the sound's own time axis."""
    path = scratch / "hearing.wav"
    write(path, samples, round(RATE * speed))
    flags = [] if model == "builtin" else ["--model", model]
    command = [ICTUS, "track", str(path), "--format", "json", *flags]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    pairs = zip(result["beats"], result["positions"] or [], strict=True)
    return [Beat(time * speed, position) for time, position in pairs]


def agreement(first: list[float], second: list[float]) -> float:
    """Returns the F-measure between two sorted lists of times, whose entries are far apart beside the tolerance."""
    hits = 0
    for time in first:
        index = bisect.bisect_left(second, time - TOLERANCE_SECONDS)
        hits += index < len(second) and second[index] <= time + TOLERANCE_SECONDS
    return 2 * hits / max(1, len(first) + len(second))


def clip_labels(first: list[Beat], second: list[Beat], start: float) -> str | None:
    """Returns the label file of the clip from `start`, or None where the two hearings differ."""
    first = [beat for beat in first if start <= beat.time < start + CLIP_SECONDS]
    second = [beat for beat in second if start <= beat.time < start + CLIP_SECONDS]
    if agreement([beat.time for beat in first], [beat.time for beat in second]) < LEAST_AGREEMENT:
        return None
    first_bars = [beat.time for beat in first if beat.position == 1]
    second_bars = [beat.time for beat in second if beat.position == 1]
    if agreement(first_bars, second_bars) < LEAST_AGREEMENT:
        return "".join(f"{beat.time - start:.3f}\n" for beat in first)
    return "".join(f"{beat.time - start:.3f}\t{beat.position}\n" for beat in first)


def write_clips(path: Path, name: str, model: str, folder: Path, scratch: Path) -> None:
    """Writes the clips of one recording. The `@` in their names keeps them on one side of a split."""
    samples = read(path)
    second_bytes = RATE * SAMPLE_BYTES
    starts = range(0, len(samples) // second_bytes - CLIP_SECONDS + 1, CLIP_SECONDS)
    if not starts:
        return
    first = hear(samples, 1.0, model, scratch)
    second = hear(samples, SECOND_HEARING_SPEED, model, scratch)
    for start in starts:
        if (labels := clip_labels(first, second, start)) is not None:
            clip = samples[start * second_bytes : (start + CLIP_SECONDS) * second_bytes]
            write(folder / f"{name}@{start}.wav", clip, RATE)
            (folder / f"{name}@{start}.beats").write_text(labels)


def unpack(package: str, scratch: Path) -> list[Path]:
    """Fetches a package without installing it, and returns its recordings."""
    subprocess.run(["apt-get", "download", "-qq", package], cwd=scratch, check=True)
    subprocess.run(["dpkg-deb", "-x", next(scratch.glob("*.deb")), scratch], check=True)
    # Some games keep their files in zip archives.
    for archive in list(scratch.rglob("*.pk3")):
        if not archive.is_symlink():
            with zipfile.ZipFile(archive) as members:
                members.extractall(archive.with_suffix(""))
    files = (path for path in scratch.rglob("*") if path.suffix in AUDIO_SUFFIXES and not path.is_symlink())
    return sorted(path for path in files if path.stat().st_size >= LEAST_BYTES)


def main() -> None:
    """Labels each package that is not yet done."""
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    model = sys.argv[1]
    folder = Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for package in PACKAGES:
        done = folder / f".{package}.done"
        if done.exists():
            continue
        with tempfile.TemporaryDirectory() as scratch:
            for index, path in enumerate(unpack(package, Path(scratch))):
                write_clips(path, f"{package.split('-')[0]}-{index:03}", model, folder, Path(scratch))
        done.touch()


if __name__ == "__main__":
    main()
