"""Ictus beside its peers, as medians of alternating runs. Prints the tables of docs/speed.md."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

TARGET = Path(__file__).parents[1] / "target/release"
ONE_THREAD = {name: "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")}
os.environ.update(ONE_THREAD)
# ffmpeg's flags for each compressed form of the song, by its name and its file.
FORMATS = {
    ("MP3, 256 kbit/s", "song.mp3"): "-c:a libmp3lame -b:a 256k",
    ("AAC, 256 kbit/s", "song.m4a"): "-c:a aac -b:a 256k",
    ("Ogg Vorbis, quality 6", "song.ogg"): "-c:a libvorbis -q:a 6",
    ("24-bit FLAC at 48 kHz", "song.flac"): "-ar 48000 -sample_fmt s32 -bits_per_raw_sample 24",
}

import numpy as np  # noqa: E402  (NumPy reads the thread limits as it loads)
import soundfile  # noqa: E402
from scipy.signal import resample_poly  # noqa: E402

import peers  # noqa: E402
from peers import Run  # noqa: E402


def command(*words: object) -> Run:
    return peers.timed(lambda: subprocess.run([str(word) for word in words], check=True, stdout=subprocess.DEVNULL))


def ictus(*words: object) -> None:
    subprocess.run([TARGET / "ictus", *map(str, words)], check=True, stdout=subprocess.DEVNULL)


def part(threads: int, *words: object) -> Any:
    """What benches/parts.rs prints."""
    binary = max(
        (path for path in TARGET.glob("deps/parts-*") if not path.suffix), key=lambda path: path.stat().st_mtime
    )
    return json.loads(
        subprocess.check_output([binary, *map(str, words)], env=os.environ | {"RAYON_NUM_THREADS": str(threads)})
    )


def megabytes(*words: object) -> float:
    """A command's peak memory. It runs through a small launcher, since a child's peak starts at its parent's size."""
    launcher = (
        "import resource as r, subprocess as s, sys;"
        "s.run(sys.argv[1:], check=True, stdout=s.DEVNULL, stderr=s.DEVNULL);"
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(subprocess.check_output([sys.executable, "-S", "-c", launcher, *map(str, words)])) / 1024


def seconds_and_megabytes(*words: object) -> str:
    start = time.perf_counter()
    memory = megabytes(*words)
    return f"{time.perf_counter() - start:.2f} s, {memory:.0f} MB"


class Bench:
    def __init__(self, folder: Path, runs: int) -> None:
        self.folder, self.runs, self.song = folder, runs, folder / "song.wav"
        ictus("synth", "-o", folder / "clips", "--count", 100)
        ictus("synth", "-o", folder / "long", "--seconds", 240, "--count", 1, "--seed", 1)
        mono = resample_poly(soundfile.read(next(folder.glob("long/*.wav")))[0], 2, 1)
        # A codec has little to do unless the channels differ and the top octave is filled, as in a recording.
        hiss = 0.02 * mono * np.random.default_rng(0).normal(size=(2, len(mono)))
        self.stereo = (np.stack([mono, 0.6 * mono + 0.4 * np.roll(mono, 300)]) + hiss).T.clip(-1, 1)
        soundfile.write(self.song, self.stereo, 44_100, "PCM_16")

    def race(self, *entrants: Run, runs: int | None = None) -> list[float]:
        rounds = [[entrant() for entrant in entrants] for _ in range(runs or self.runs)]
        return [statistics.median(times) for times in zip(*rounds, strict=True)]

    def track(self, source: Path, threads: int, *more: object) -> Run:
        return command(TARGET / "ictus", "track", source, "--threads", threads, *more)

    def formats(self) -> None:
        # librosa says each time that it leaves AAC to ffmpeg.
        warnings.filterwarnings("ignore", message="PySoundFile|librosa.core.audio")
        songs = {"16-bit WAV": self.song}
        for (name, file), flags in FORMATS.items():
            songs[name] = self.folder / file
            subprocess.run(["ffmpeg", "-v", "error", "-i", self.song, *flags.split(), songs[name]], check=True)
        print("| Format | Ictus | Of which reading | Warm librosa | Ictus's speed, as a multiple | On two threads |")
        print("| --- " * 6 + "|")
        for name, song in songs.items():
            ours, librosa, two = self.race(
                self.track(song, 1), peers.librosa_beats(song), self.track(song, 2), runs=3 * self.runs
            )
            reading = part(1, "read", song)["seconds"]
            times = " | ".join(f"{seconds:.3f} s" for seconds in (ours, reading, librosa))
            memory = megabytes(TARGET / "ictus", "track", song, "--threads", 2)
            print(f"| {name} | {times} | {librosa / ours:.2f} | {two:.3f} s, {memory:.0f} MB |", flush=True)
        print()

    def tracking(self) -> None:
        one, aubio = self.race(self.track(self.song, 1), command("aubiotrack", self.song))
        row("Four-minute WAV, one thread", one, "aubio", aubio)
        one, two = self.race(self.track(self.song, 1), self.track(self.song, 2), runs=8 * self.runs)
        row("The same, two threads", two, "one thread", one)
        folders = (
            self.track(self.folder / "clips", threads, "-o", self.folder / "out", "--force") for threads in (1, 2)
        )
        one, two = self.race(*folders, runs=6 * self.runs)
        row("100 clips, two threads", two, "one thread", one)
        soundfile.write(short := self.folder / "short.wav", self.stereo[: 5 * 44_100], 44_100, "PCM_16")
        ours, aubio = self.race(self.track(short, 1), command("aubiotrack", short), runs=5 * self.runs)
        row("Start to exit, 5 s clip", ours, "aubio", aubio)

    def madmom(self) -> None:
        soundfile.write(clip := self.folder / "clip.wav", self.stereo[: 30 * 44_100], 44_100, "PCM_16")
        ours, theirs = self.race(self.track(clip, 1), peers.madmom_downbeats(clip), runs=min(self.runs, 3))
        row("A 30 s clip, one thread", ours, "madmom's downbeat tracker", theirs)

    def decoders(self) -> None:
        ictus("activations", self.song, "-o", saved := self.folder / "activations.npy")
        np.save(saved, resample_poly(np.load(saved), 2, 1).clip(0, 1))
        dbn, bar, lattice = self.race(
            peers.madmom_dbn(saved),
            lambda: part(1, "decode", saved, "bar")["seconds"],
            lambda: part(1, "decode", saved, "lattice")["seconds"],
            runs=min(self.runs, 3),
        )
        row("`bar`, four minutes at 100 fps", bar, "madmom's DBN", dbn)
        row("`lattice`, on the same", lattice, "madmom's DBN", dbn)

    def network(self) -> None:
        ictus("features", self.song, "-o", features := self.folder / "features.npy")
        ictus("export", "-o", model := self.folder / "model.onnx")
        ours, theirs = self.race(
            lambda: part(1, "network", features)["seconds"],
            peers.onnx_network(model, features),
            runs=4 * self.runs,
        )
        row("Network alone, one thread", ours, "ONNX Runtime", theirs)

    def training(self) -> None:
        for preset, frames in (("paper", 1000), ("default", 750)):
            self.training_step(preset, frames)

        def step_within_an_epoch() -> float:
            epoch = part(2, "epoch", self.folder / "clips", self.folder / "model")
            # Ninety clips are trained on, as two sequences each; the last batch is not full.
            return float(epoch["seconds"] / (180 / 16))

        whole, bare = self.race(
            step_within_an_epoch, lambda: part(2, "step", "default", 750)["seconds"], runs=2 * self.runs
        )
        row("A step within a whole epoch", whole, "the bare step", bare)

    def training_step(self, preset: str, frames: int) -> None:
        shape = part(2, "plain-step", preset, frames)
        ours, theirs = self.race(
            lambda: part(2, "plain-step", preset, frames)["seconds"],
            peers.pytorch_step(shape["network"], shape["batch"], frames),
        )
        row(f"Training step, {preset}, {shape['batch']} × {frames} frames, two threads", ours, "PyTorch", theirs)

    def stages(self) -> None:
        found = part(1, "stages", self.song)
        peak = max((part(1, "peak") for _ in range(self.runs)), key=lambda peak: peak["operations_a_second"])
        print("\n| Stage | ms |\n| --- | --- |")
        for name, seconds in found["stages"].items():
            print(f"| {name} | {1000 * seconds:.0f} |")
        print(f"| spectrogram with rustfft | {1000 * part(1, 'rustfft', self.song)['seconds']:.0f} |\n")
        most = peak["operations_a_second"]
        for name, operations in found["operations"].items():
            rate = operations / found["stages"][name]
            print(
                f"{name}: {rate / 1e9:.0f} GFLOP/s, {rate / most:.0%} of the core's {most / 1e9:.0f} ({peak['simd']})"
            )

    def memory(self) -> None:
        print(f"\nTracking one hour takes {self.track_copies(15)}.")

    def track_copies(self, copies: int) -> str:
        with soundfile.SoundFile(path := self.folder / "copies.wav", "w", 44_100, 2, "PCM_16", format="RF64") as file:
            pcm = soundfile.read(self.song, dtype="int16")[0]
            for _ in range(copies):
                file.write(pcm)
        return seconds_and_megabytes(TARGET / "ictus", "track", path)


def row(work: str, ours: float, peer: str, theirs: float) -> None:
    print(f"| {work} | {ours:.3f} s | {peer} | {theirs:.3f} s | {theirs / ours:.2f} |", flush=True)


def main() -> None:
    sections: list[Callable[[Bench], None]] = [
        Bench.formats,
        Bench.tracking,
        Bench.madmom,
        Bench.network,
        Bench.decoders,
        Bench.training,
        Bench.stages,
        Bench.memory,
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(section.__name__ for section in sections))
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--simd", help="the vector instructions that Ictus uses: avx512, avx2, neon or portable")
    arguments = parser.parse_args()
    if arguments.simd:
        os.environ["ICTUS_SIMD"] = arguments.simd
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.runs)
        for section in sections:
            if section is Bench.tracking:
                print("| Work | Ictus | Against | Its time | Ictus's speed, as a multiple |\n" + "| --- " * 5 + "|")
            if not arguments.sections or section.__name__ in arguments.sections:
                section(bench)


if __name__ == "__main__":
    main()
