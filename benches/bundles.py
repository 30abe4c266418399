"""Writes a bundle as Beat This! does, with NumPy and torchaudio, and measures the mel128 preset on it.

    bundles.py write CLIPS DATA     DATA/audio/spectrograms/clips.npz and DATA/annotations/clips, with both split files
    bundles.py check MODEL AUDIO... the largest difference between a mel128 model's spectrogram and torchaudio's
    bundles.py memory DATA          the peak memory of an epoch on that bundle, and on ten times as much

CLIPS holds what `ictus synth` writes. It needs torch, torchaudio, numpy and soundfile.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

ICTUS = os.environ.get("ICTUS", str(Path(__file__).parents[1] / "target/release/ictus"))
RATE = 22_050
BANDS = 128
SET = "clips"
SEMITONES = [semitones for semitones in range(-5, 7) if semitones != 0]
PERCENTS = [percent for percent in range(-20, 21, 4) if percent != 0]
FOLDS = 8
TOLERANCE = 1e-3
GROWTH = 10

Floats = NDArray[np.float32]


def spectrogram(samples: Floats) -> Floats:
    """Returns Beat This!'s spectrogram, of shape (frames, 128)."""
    import torch
    import torchaudio

    transform = torchaudio.transforms.MelSpectrogram(
        sample_rate=RATE,
        n_fft=1024,
        hop_length=441,
        f_min=30,
        f_max=11_000,
        n_mels=BANDS,
        mel_scale="slaney",
        normalized="frame_length",
        power=1,
    )
    return np.ascontiguousarray(torch.log1p(1000 * transform(torch.from_numpy(samples))).numpy().T)


def stretched(samples: Floats, speed: float) -> Floats:
    """Returns the sound at another speed and the same pitch, through a phase vocoder."""
    import torch
    import torchaudio

    size, hop = 1024, 256
    window = torch.hann_window(size)
    frames = torch.stft(torch.from_numpy(samples), size, hop, window=window, return_complex=True)
    frames = torchaudio.transforms.TimeStretch(hop, size // 2 + 1)(frames, speed)
    return np.asarray(torch.istft(frames, size, hop, window=window, length=round(len(samples) / speed)))


def transposed(samples: Floats, semitones: int) -> Floats:
    """Returns the sound at another pitch and the same speed."""
    longer = stretched(samples, 2 ** (-semitones / 12))
    places = np.arange(len(samples)) * len(longer) / len(samples)
    return np.asarray(np.interp(places, np.arange(len(longer)), longer), np.float32)


def read(path: Path) -> Floats:
    """Returns the samples of a mono file at the spectrogram's rate."""
    samples, rate = soundfile.read(path, dtype="float32")
    if rate != RATE or samples.ndim != 1:
        sys.exit(f"{path}: is not mono at {RATE} Hz")
    return np.asarray(samples)


def arrays(clips: list[Path], with_copies: bool) -> Iterator[tuple[str, Floats]]:
    """Yields each array of the bundle with its key."""
    for clip in clips:
        samples = read(clip)
        yield f"{clip.stem}/track", spectrogram(samples)
        if with_copies:
            for semitones in SEMITONES:
                yield f"{clip.stem}/track_ps{semitones}", spectrogram(transposed(samples, semitones))
            for percent in PERCENTS:
                yield f"{clip.stem}/track_ts{percent}", spectrogram(stretched(samples, 1 + percent / 100))


def bundle_path(data: Path) -> Path:
    """Returns where the bundle of a data folder is."""
    return data / "audio" / "spectrograms" / f"{SET}.npz"


def labels_path(data: Path) -> Path:
    """Returns the folder of its label files."""
    return data / "annotations" / SET / "annotations" / "beats"


def write_bundle(data: Path, keyed: Iterable[tuple[str, Floats]]) -> None:
    """Writes what numpy.savez would, one array at a time."""
    bundle_path(data).parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(bundle_path(data), "w") as archive:
        for key, values in keyed:
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, values.astype(np.float16))


def write(clips_folder: Path, data: Path, with_copies: bool) -> None:
    """Writes the bundle, the labels, info.json and the split files."""
    clips = sorted(clips_folder.glob("*.wav"))
    write_bundle(data, arrays(clips, with_copies))
    labels = labels_path(data)
    labels.mkdir(parents=True, exist_ok=True)
    for clip in clips:
        shutil.copy(clip.with_suffix(".beats"), labels)
    folder = labels.parents[1]
    (folder / "info.json").write_text(json.dumps({"has_downbeats": True}))
    folds = {clip.stem: index % FOLDS for index, clip in enumerate(clips)}
    (folder / "8-folds.split").write_text("".join(f"{stem}\t{fold}\n" for stem, fold in folds.items()))
    (folder / "single.split").write_text(
        "".join(f"{stem}\t{'train' if fold else 'val'}\n" for stem, fold in folds.items())
    )


def check(model: Path, audio_files: list[Path]) -> None:
    """Prints the largest difference, and fails if it passes the tolerance."""
    largest = 0.0
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "features.npy")
        for audio in audio_files:
            subprocess.run([ICTUS, "features", audio, "--model", model, "-o", output], check=True)
            largest = max(largest, float(np.abs(np.load(output)[:, :BANDS] - spectrogram(read(audio))).max()))
    print(f"the largest difference from torchaudio in {len(audio_files)} files is {largest:.1e}")
    sys.exit(largest > TOLERANCE)


def peak_megabytes(data: Path, model: Path) -> float:
    """Returns the peak resident memory of one epoch of one member, on one thread."""
    flags = ["--preset", "mel128", "--members", "1", "--epochs", "1", "--threads", "1"]
    process = subprocess.Popen([ICTUS, "train", str(data), "-o", str(model), *flags])
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit("training failed")
    return usage.ru_maxrss / 1024


def memory(data: Path) -> None:
    """Prints the peak memory on the bundle, and on one that holds each recording at ten levels."""
    with tempfile.TemporaryDirectory() as scratch, np.load(bundle_path(data)) as small:
        large = Path(scratch, "large")
        louder = (
            (f"{step}-{key}", small[key].astype(np.float32) + 0.01 * step) for step in range(GROWTH) for key in small
        )
        write_bundle(large, louder)
        labels_path(large).mkdir(parents=True)
        for labels in labels_path(data).iterdir():
            for step in range(GROWTH):
                shutil.copy(labels, labels_path(large) / f"{step}-{labels.name}")
        print("| Bundle, MB | Peak memory, MB |\n| --- | --- |")
        for folder in (data, large):
            size = bundle_path(folder).stat().st_size / 2**20
            print(f"| {size:.0f} | {peak_megabytes(folder, Path(scratch, 'model')):.0f} |", flush=True)


def main() -> None:
    """Runs one of the three commands."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=["write", "check", "memory"])
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--copies", action="store_true", help="also write the 21 pitch-shifted and stretched copies")
    arguments = parser.parse_args()
    match arguments.command, arguments.paths:
        case "write", [clips, data]:
            write(clips, data, arguments.copies)
        case "check", [model, *audio_files] if audio_files:
            check(model, audio_files)
        case "memory", [data]:
            memory(data)
        case _:
            parser.error("wrong number of paths")


if __name__ == "__main__":
    main()
