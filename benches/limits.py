"""Times the refusals of oversized input, and ordinary input at one and at ten times its size, for docs/speed.md.

It needs Linux, whose sparse files make the oversized input cheap.
"""

import resource
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

from accuracy import ICTUS, heading, row

CLIP = Path(__file__).parents[1] / "examples/clip.ogg"
ADDRESS_SPACE = 1 << 30


def run(folder: Path, arguments: str, is_refused: bool = False) -> str:
    """Returns a command's seconds, with its last message if it must be refused, and otherwise its peak memory."""

    def confine() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))

    command = ["time", "-qf", "%M", "timeout", "120", ICTUS, "--threads", "1", *arguments.split()]
    start = time.perf_counter()
    result = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, check=False, preexec_fn=confine if is_refused else None
    )
    seconds = time.perf_counter() - start
    *messages, kilobytes = result.stderr.splitlines()
    if result.returncode != int(is_refused):
        raise SystemExit(f"`{arguments}` ended with {result.returncode}: {result.stderr}")
    return f"{seconds:.3f} s, " + (messages[0] if is_refused else f"{int(kilobytes) // 1024} MB")


def wav_header(rate: int, channels: int, size: int) -> bytes:
    """Returns the header of so many bytes of 8-bit sound."""
    form = struct.pack("<IHHIIHH", 16, 1, channels, rate, rate * channels, channels, 8)
    return b"RIFF" + struct.pack("<I", size + 36) + b"WAVEfmt " + form + b"data" + struct.pack("<I", size)


def refusals(folder: Path) -> None:
    """Prints a row for each limit."""
    sixty_hours = 60 * 3600 * 8000
    cases = [
        ("long.wav", wav_header(8000, 1, sixty_hours), sixty_hours + 44, "track long.wav"),
        ("fast.wav", wav_header(2_000_000, 1, 1000), 1044, "track fast.wav"),
        ("wide.wav", wav_header(8000, 200, 1000), 1044, "track wide.wav"),
        ("big.beats", b"", 1 << 31, "eval big.beats big.beats"),
        ("deep.jams", b'{"a":' * 100_000, 500_000, "eval deep.jams deep.jams"),
        ("big.npy", b"", 1 << 31, "track big.npy"),
        ("big.safetensors", b"", 1 << 31, f"track {CLIP} --model big.safetensors"),
        ("big.xml", b"", 1 << 31, f"track {CLIP} -o big.xml"),
        ("big.csv", b"", 1 << 31, f"track {CLIP} --corrections big.csv"),
        ("big.m3u", b"", 1 << 31, "track big.m3u"),
        ("big.json", b"", 1 << 31, "convert big.json -o out.mid"),
        ("big.toml", b"", 1 << 31, "train --recipe big.toml -o out"),
    ]
    heading("Input", "Refusal")
    for name, head, size, arguments in cases:
        with (folder / name).open("wb") as file:
            file.write(head)
            file.truncate(size)
        row(name, run(folder, arguments, is_refused=True))


def audio(folder: Path, size: int) -> str:
    """Minutes of sound."""
    samples, rate = soundfile.read(CLIP)
    soundfile.write(folder / "song.wav", np.resize(samples, size * 60 * rate), rate)
    return "track song.wav"


def activations(folder: Path, size: int) -> str:
    """Minutes of activations."""
    frames = np.arange(size * 3000)
    np.save(folder / "song.npy", np.stack([frames % 25 == 0, frames % 100 == 0], axis=1).astype(np.float32) * 0.9)
    return "track song.npy --fps 50"


def downbeats(folder: Path, size: int) -> str:
    """Given downbeats, in as many bars."""
    return activations(folder, size // 30) + "".join(f" --downbeat-at {2 * bar}" for bar in range(size))


def labels(folder: Path, size: int) -> str:
    """Labelled beats."""
    (folder / "song.beats").write_text("".join(f"{beat / 2}\t{beat % 4 + 1}\n" for beat in range(size)))
    return "eval song.beats song.beats"


def corrections(folder: Path, size: int) -> str:
    """Rows of corrections."""
    (folder / "rows.csv").write_text("path,bpm\n" + "".join(f"song {song}.mp3,120\n" for song in range(size)))
    return f"track {CLIP} --corrections rows.csv"


def batch(folder: Path, size: int) -> str:
    """Files in a batch."""
    for song in range(size):
        (folder / f"{song}.ogg").write_bytes(CLIP.read_bytes())
    return "track . -o beats/"


def collection(folder: Path, size: int) -> str:
    """Tracks in a collection."""
    tracks = "".join(f'<TRACK TrackID="{song}" Location="file://localhost/{song}.mp3"/>\n' for song in range(size))
    (folder / "all.xml").write_text(f'<DJ_PLAYLISTS><COLLECTION Entries="{size}">{tracks}</COLLECTION></DJ_PLAYLISTS>')
    return f"track {CLIP} -o all.xml"


def main() -> None:
    """Prints the two tables."""
    with tempfile.TemporaryDirectory() as scratch:
        refusals(Path(scratch))
    sizes: dict[Callable[[Path, int], str], int] = {
        audio: 6, activations: 6, downbeats: 180, labels: 1000, corrections: 5000, batch: 20, collection: 10_000,
    }  # fmt: skip
    heading("Input", "Size", "Once", "Ten times")
    for make, size in sizes.items():
        cells = []
        for times in (1, 10):
            with tempfile.TemporaryDirectory(prefix="ictus") as scratch:
                cells.append(run(Path(scratch), make(Path(scratch), times * size)))
        row(make.__doc__, size, *cells)


if __name__ == "__main__":
    main()
