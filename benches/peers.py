"""The other systems, each as a function that does its work once and returns the seconds taken."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Run = Callable[[], float]


def timed(work: Callable[[], object], warm_ups: int = 1) -> Run:
    for _ in range(warm_ups):
        work()

    def run() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return run


def librosa_beats(song: Path) -> Run:
    import librosa

    def work() -> object:
        samples, rate = librosa.load(song)
        return librosa.beat.beat_track(y=samples, sr=rate)

    return timed(work)


def madmom_downbeats(song: Path) -> Run:
    from madmom.features.downbeats import DBNDownBeatTrackingProcessor, RNNDownBeatProcessor

    network, decoder = RNNDownBeatProcessor(), DBNDownBeatTrackingProcessor(beats_per_bar=[3, 4], fps=100)
    return timed(lambda: decoder(network(str(song))), warm_ups=0)


def madmom_dbn(activations: Path) -> Run:
    from madmom.features.downbeats import DBNDownBeatTrackingProcessor

    beat, downbeat = np.load(activations).T
    # Its first column is for beats that are not downbeats.
    values = np.stack([beat - downbeat, downbeat], axis=1).clip(1e-6)
    decoder = DBNDownBeatTrackingProcessor(beats_per_bar=[3, 4], fps=100)
    return timed(lambda: decoder(values), warm_ups=0)


def onnx_network(model: Path, features: Path) -> Run:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    session, inputs = onnxruntime.InferenceSession(model, options), {"features": np.load(features)[None]}
    run = timed(lambda: session.run(None, inputs))
    # As benches/parts.rs times Ictus: five runs on one input, after one to warm the caches.
    return lambda: statistics.median([run() for _ in range(6)][1:])


def pytorch_step(shape: dict[str, Any], batch: int, frames: int) -> Run:
    """The same network, loss, clipping and optimiser as an Ictus step, on two threads."""
    import torch

    # Before its threads start, which take the setting from this one. Denormal numbers slow its backward pass.
    torch.set_flush_denormal(True)
    torch.set_num_threads(2)
    width = shape["projection"] or shape["inputs"]
    first = torch.nn.Sequential(
        *([torch.nn.Linear(shape["inputs"], width), torch.nn.ReLU()] if shape["projection"] else [])
    )
    lstm, last = (
        torch.nn.LSTM(width, shape["hidden"], shape["layers"], bidirectional=True),
        torch.nn.Linear(2 * shape["hidden"], 2),
    )
    weights = [*first.parameters(), *lstm.parameters(), *last.parameters()]
    optimizer = torch.optim.AdamW(weights)
    inputs, targets = torch.randn(frames, batch, shape["inputs"]), (torch.rand(frames, batch, 2) < 0.04).float()

    def work() -> None:
        optimizer.zero_grad()
        torch.nn.functional.binary_cross_entropy_with_logits(last(lstm(first(inputs))[0]), targets).backward()
        torch.nn.utils.clip_grad_norm_(weights, 0.25)
        optimizer.step()

    return timed(work, warm_ups=10)
