"""Loads the network into PyTorch, checks it, takes a gradient step, and saves it for Ictus.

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

    def units(self, inputs: torch.Tensor) -> torch.Tensor:
        """From (frames, inputs), or (frames, batch, inputs), to the two output units."""
        units: torch.Tensor = self.output(self.lstm(self.input(inputs).relu() if self.input else inputs)[0])
        return units

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """Returns the beat and downbeat probabilities."""
        units = self.units(features)
        return units.softmax(-1) * torch.tensor([1.0, 0.0]) if self.softmax else units.sigmoid()


def refine(refiner: Member, settings: dict[str, Any], features: torch.Tensor, mean: torch.Tensor) -> torch.Tensor:
    """Returns the members' `mean` as the refiner corrects it."""
    bands = [resolution["bands"] for resolution in settings["resolutions"]]
    first, mels = bands[0], sum(bands)
    new_notes = features[..., -len(settings["new_notes"]["steps"]) * len(settings["new_notes"]["spans"]) :]
    beat = mean[..., :1].logit(1e-4)
    share = (mean[..., 1:] / mean[..., :1].clamp(min=1e-4)).logit(0.01)

    heard = [features[..., :first], features[..., mels : mels + first], features[..., 2 * mels :], beat / 4]
    log_odds = torch.cat([beat, share / 2 + 4 * new_notes.mean(-1, keepdim=True) - 1.3], -1)
    units = refiner.units(torch.cat(heard, -1)).maximum(torch.tensor([-2.5, -torch.inf]))
    return (log_odds + units).sigmoid().cumprod(-1)


def main(source: str, target: str) -> None:
    with safe_open(source, "pt") as file:
        metadata = file.metadata()
    header, tensors = json.loads(metadata["ictus"])["header"], load_file(source)
    members = torch.nn.ModuleList(Member(header["network"]) for _ in header["members"])
    refiners = [Member(header["refiner"]["network"])] if "refiner" in header else []
    network = torch.nn.ModuleDict({"members": members, "refiner": torch.nn.ModuleList(refiners)})
    network.load_state_dict({name: tensors[name] for name in network.state_dict()})

    vector = json.loads(Path(f"{source}.test.json").read_text())
    features = torch.tensor(vector["features"])
    activations = torch.stack([member(features) for member in members]).mean(0)
    for refiner in refiners:
        activations = refine(refiner, header["features"], features, activations)
    torch.testing.assert_close(activations, torch.tensor(vector["activations"]), rtol=0, atol=1e-4)
    print("PyTorch gives the activations of the test vector")

    activations.mean().backward()
    torch.optim.SGD(network.parameters(), lr=0.01).step()
    save_file(tensors | network.state_dict(), target, metadata)


if __name__ == "__main__":
    main(*sys.argv[1:])
