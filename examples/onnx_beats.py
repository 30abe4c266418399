"""Beats from ONNX Runtime alone.

ictus export --format onnx --input audio -o ictus.onnx
pip install onnxruntime soundfile scipy
python onnx_beats.py ictus.onnx song.flac
"""

import sys

import numpy as np
import onnxruntime
import soundfile
from scipy.signal import find_peaks, resample_poly


def main(model: str, song: str) -> None:
    session = onnxruntime.InferenceSession(model)
    metadata = session.get_modelmeta().custom_metadata_map
    samples, rate = soundfile.read(song, always_2d=True)
    audio = resample_poly(samples.mean(axis=1), int(metadata["sample_rate"]), rate).astype(np.float32)
    beat, downbeat = session.run(["activations"], {"audio": audio[None]})[0][0].T

    # Peak picking is the simplest decoder. Those in `ictus track` also keep the tempo steady.
    fps = float(metadata["frame_rate"])
    for frame in find_peaks(beat, height=0.3, distance=0.25 * fps)[0]:
        print(f"{frame / fps:.3f}\t{int(downbeat[frame] > 0.5 * beat[frame])}")


if __name__ == "__main__":
    main(*sys.argv[1:])
