"""Whole songs with known tempi, from Debian's games. It needs mido, ffmpeg and apt.

The Frets on Fire songs have their authors' note charts. The other tracks keep one tempo from end to end, which is
the one at which each repeats itself. No person and no beat tracker labelled those.
"""

import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
from numpy.typing import NDArray

CHARTED = ("fretsonfire-songs-muldjord", "fretsonfire-songs-sectoid")
GAMES = ("supertuxkart-data", "supertux-data", "hedgewars-data")
RATE, HOP, WINDOW = 22_050, 147, 512
FPS = RATE / HOP
MAX_SECONDS = 180
Floats = NDArray[np.float64]


def read(path: Path) -> Floats:
    """Returns the start of a file as mono samples."""
    command = ["ffmpeg", "-v", "error", "-i", str(path), "-t", str(MAX_SECONDS), "-ac", "1", "-ar", str(RATE)]
    raw = subprocess.run([*command, "-f", "f32le", "-"], capture_output=True, check=True).stdout
    return np.frombuffer(raw, np.float32).astype(np.float64)


def rises(sound: Floats) -> Floats:
    """Returns how much each of 16 bands rises in each frame."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, WINDOW // 2), WINDOW)[::HOP]
    spectra = np.abs(np.fft.rfft(frames * np.hanning(WINDOW)))
    bands = np.add.reduceat(spectra, np.arange(16) ** 2 + 1, axis=1)
    logs = np.log1p(10 * bands / bands.mean(axis=0).clip(1e-9))
    return np.asarray(np.maximum(logs[2:] - logs[:-2], 0))


def sequenced_beats(sound: Floats) -> Floats | None:
    """Returns beat times that start on a downbeat, or None where the track does not bear out such a grid."""
    flux = rises(sound)
    flux -= flux.mean(axis=0)
    repeats = np.fft.irfft((np.abs(np.fft.rfft(flux, 2 * len(flux), axis=0)) ** 2).sum(axis=1))[: len(flux)]
    repeats /= repeats[0]
    phrase = 5 * int(FPS) + int(repeats[5 * int(FPS) : 30 * int(FPS)].argmax())
    period = phrase / 2 ** np.floor(np.log2(phrase / (FPS * 60 / 170)))

    def height(beats: float) -> float:
        return float(repeats[round(beats * period) - 1 :][:3].max())

    in_fours = height(4) > max(height(3), height(6), height(8 / 3), height(16 / 3), 0.1) and height(1) > 0.03
    onsets, frames = flux.sum(axis=1), np.arange(len(flux)) + 1
    # Eighth notes or beats, whichever is clearer, must keep one phase through every sixth of the track.
    pulses = [
        (onsets * np.exp(-2j * np.pi * division * frames / exact), division, exact)
        for division in (1, 2, 4)
        for exact in period * (1 + np.linspace(-1, 1, 21) / phrase)
    ]
    pulse, division, period = max(pulses, key=lambda pulse: abs(pulse[0].sum()))
    sixths = np.array([part.sum() for part in np.array_split(pulse, 6)])
    is_steady = abs(sixths.sum()) > 0.93 * np.abs(sixths).sum()
    step, first = period / division, float(np.argmax(np.abs(sound) > 0.1 * sound.std())) / HOP
    start = -np.angle(pulse.sum()) / (2 * np.pi) * step
    start += round((first - start) / step) * step
    if not (in_fours and is_steady and abs(start - first) < 0.03 * FPS):
        return None
    return np.asarray(np.arange(start, len(flux), period) / FPS)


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
    songs = {}
    for path in sorted(path for package in GAMES for path in unpacked(folder, package).rglob("*.ogg")):
        if path.is_symlink() or path.stat().st_size < 400_000 or len(sound := read(path)) < 45 * RATE:
            continue
        if (beats := sequenced_beats(sound)) is not None:
            songs[path] = 60 / float(beats[1] - beats[0])
    return songs
