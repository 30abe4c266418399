"""Loads the ensemble into PyTorch, checks it, takes a gradient step, and saves it for Ictus.

ictus export --format safetensors -o ictus.safetensors --test-vector
pip install torch safetensors
python pytorch_round_trip.py ictus.safetensors changed.safetensors
ictus track song.mp3 --model changed.safetensors
"""

import json
import sys
from pathlib import Path
from typing import Any

import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file


class Member(torch.nn.Module):
    def __init__(self, shape: dict[str, Any]) -> None:
        super().__init__()
        self.input = torch.nn.Linear(shape["inputs"], shape["projection"]) if shape["projection"] else None
        self.lstm = torch.nn.LSTM(
            shape["projection"] or shape["inputs"], shape["hidden"], shape["layers"], bidirectional=True
        )
        self.output = torch.nn.Linear(2 * shape["hidden"], 2)
        self.softmax = shape["output"] == "softmax"

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """From (frames, inputs), or (frames, batch, inputs), to beat and downbeat probabilities."""
        units: torch.Tensor = self.output(self.lstm(self.input(features).relu() if self.input else features)[0])
        return units.softmax(-1) * torch.tensor([1.0, 0.0]) if self.softmax else units.sigmoid()


def main(source: str, target: str) -> None:
    with safe_open(source, "pt") as file:
        metadata = file.metadata()
    header, tensors = json.loads(metadata["ictus"])["header"], load_file(source)
    members = torch.nn.ModuleList(Member(header["network"]) for _ in header["members"])
    ensemble = torch.nn.ModuleDict({"members": members})
    ensemble.load_state_dict({name: tensor for name, tensor in tensors.items() if name.startswith("members.")})

    vector = json.loads(Path(f"{source}.test.json").read_text())
    activations = torch.stack([member(torch.tensor(vector["features"])) for member in members]).mean(0)
    torch.testing.assert_close(activations, torch.tensor(vector["activations"]), rtol=0, atol=1e-4)
    print("PyTorch gives the activations of the test vector")

    activations.mean().backward()
    torch.optim.SGD(ensemble.parameters(), lr=0.01).step()
    save_file(tensors | ensemble.state_dict(), target, metadata)


if __name__ == "__main__":
    main(*sys.argv[1:])
