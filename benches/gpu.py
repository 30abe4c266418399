"""The GPU beside the CPU: whether they agree, and how fast each tracks and trains. It needs a build with `gpu`."""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

ICTUS = os.environ.get("ICTUS", str(Path(__file__).parents[1] / "target/release/ictus"))
DEVICES = {
    "One core": ["--threads", "1"],
    f"{os.cpu_count()} cores": [],
    "GPU": ["--device", "gpu"],
}
FRAME_RATE = 50
HELD_OUT = 2


def ictus(*words: object, environment: dict[str, str] | None = None) -> float:
    """Runs a command, and returns the seconds that it took."""
    start = time.perf_counter()
    result = subprocess.run([ICTUS, *map(str, words)], env=environment, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise SystemExit(result.stderr)
    return time.perf_counter() - start


class Bench:
    """Rendered clips, and the runs on them."""

    def __init__(self, folder: Path, clips: int, seconds: int) -> None:
        self.folder, self.clips, self.seconds = folder, clips, seconds
        ictus("synth", "-o", folder / "clips", "--count", clips, "--seconds", seconds)
        ictus("synth", "-o", folder / "held-out", "--count", HELD_OUT, "--seconds", seconds, "--seed", 1)
        self.clip = min(folder.glob("clips/*.wav"))

    def train(self, epochs: int, *flags: object, environment: dict[str, str] | None = None) -> float:
        """Trains one member, which hears each clip once an epoch and learns no lattice."""
        data = [self.folder / "clips", "--validation", self.folder / "held-out", "--cache", self.folder / "cache"]
        settings = f"--member 1 --epochs {epochs} --consistency 0 --no-check --force".split()
        return ictus("train", *data, "-o", self.folder / "model", *settings, *flags, environment=environment)

    def agreement(self) -> None:
        """Prints how far the GPU's results are from the CPU's."""
        activations, beats, losses = [], [], []
        for device in ("cpu", "gpu"):
            ictus("activations", self.clip, "-o", self.folder / "clip.npy", "--force", "--device", device)
            activations.append(np.load(self.folder / "clip.npy"))
            ictus("track", self.folder / "clips", "-o", self.folder / device, "--device", device)
            beats.append([path.read_text() for path in sorted((self.folder / device).iterdir())])
            self.train(1, "--device", device)
            losses.append(
                np.genfromtxt(self.folder / "model.metrics.csv", delimiter=",", names=True)["validation_loss"]
            )
        same = sum(cpu == gpu for cpu, gpu in zip(*beats, strict=True))
        print(f"Activations differ by up to {np.abs(activations[0] - activations[1]).max():.0e}.")
        print(f"{same} of {self.clips} clips have the same beats, to the millisecond.")
        print(f"The loss after an epoch is {losses[0]:.4f} on the CPU, and {losses[1]:.4f} on the GPU.")

    def launches(self) -> None:
        """Prints the kernels that are launched, by the log of burn's GPU runtime."""
        tracking, training = (self.folder / name for name in ("tracking.log", "training.log"))
        profiling = os.environ | {"CUBECL_DEBUG_OPTION": "profile-medium"}
        ictus("track", self.clip, "--device", "gpu", environment=profiling | {"CUBECL_DEBUG_LOG": str(tracking)})
        self.train(1, "--device", "gpu", environment=profiling | {"CUBECL_DEBUG_LOG": str(training)})
        of_clip, of_epoch = (
            [line for line in log.read_text().splitlines() if line.startswith("| ")] for log in (tracking, training)
        )
        # A step goes back through three layers. The launches after the last step score the held-out clips.
        last_of_steps = max(index for index, line in enumerate(of_epoch) if "BackwardKernel" in line)
        steps = sum("BackwardKernel" in line for line in of_epoch) // 3
        print(f"A clip takes {len(of_clip)} launches, and a training step about {last_of_steps / steps:.0f}.")

    def speed(self) -> None:
        """Prints the time for all the clips, and the rate of training in a second and a third epoch."""
        print(f"\n| Device | Tracking {self.clips} clips | Training, in frames a second |\n| --- | --- | --- |")
        for name, flags in DEVICES.items():
            tracking = ictus("track", self.folder / "clips", "-o", self.folder / "beats", "--force", *flags)
            two_epochs = self.train(3, *flags) - self.train(1, *flags)
            frames = 2 * self.clips * self.seconds * FRAME_RATE
            print(f"| {name} | {tracking:.2f} s | {frames / two_epochs:,.0f} |", flush=True)


def main() -> None:
    """Runs the sections that are named, or all."""
    sections = [Bench.agreement, Bench.launches, Bench.speed]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(section.__name__ for section in sections))
    parser.add_argument("--clips", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=30, help="the length of a clip: up to 15, or a multiple of that")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.clips, arguments.seconds)
        for section in sections:
            if not arguments.sections or section.__name__ in arguments.sections:
                section(bench)


if __name__ == "__main__":
    main()
