"""These tests need the installed wheel, and the release binary to compare it with."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def cli():
    binary = os.environ.get("ICTUS", ROOT / "target/release/ictus")
    return lambda *arguments, stdin=None: subprocess.run(
        [binary, *map(str, arguments)], check=True, stdout=subprocess.PIPE, input=stdin
    ).stdout.decode()


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def clips(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    cli("synth", "-o", folder, "--count", 8, "--seconds", 8, "--seed", 4)
    return folder


@pytest.fixture(scope="session")
def song(clips):
    return max(clips.glob("*.beats"), key=lambda path: path.stat().st_size).with_suffix(".wav")


@pytest.fixture(scope="session")
def paper_model(cli, clips, tmp_path_factory):
    model = tmp_path_factory.mktemp("paper") / "paper.safetensors"
    cli("train", clips, "-o", model, "--preset", "paper", "--members", 2, "--epochs", 20, "--batch-size", 2)
    return model
