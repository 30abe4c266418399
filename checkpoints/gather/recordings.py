"""The freely licensed music in Debian's games, for a teacher to label."""

import shutil
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import debian

PACKAGES = [
    "asc-music", "asterisk-moh-opsound-wav", "colobot-common-sounds", "drascula-music", "flare-game",
    "freedroidrpg-data", "freeorion-data", "hedgewars-data", "hyperrogue-music", "megaglest-data", "naev-data",
    "neverball-common", "nexuiz-music", "planetblupi-music-ogg", "singularity-music", "supertux-data",
    "supertuxkart-data", "ufoai-music", "warmux-data", "warzone2100-music", "wesnoth-1.16-music", "widelands-data",
    "xmoto-data",
]  # fmt: skip
AUDIO_SUFFIXES = (".ogg", ".opus", ".mp3", ".wav")
# Smaller files are sound effects.
LEAST_BYTES = 400_000


def copy_music(package: str, folder: Path) -> None:
    """Copies the recordings of one package."""
    with tempfile.TemporaryDirectory() as scratch:
        unpacked = Path(scratch)
        debian.unpack(package, unpacked)
        # Some games keep their files in zip archives.
        for archive in list(unpacked.rglob("*.pk3")):
            if not archive.is_symlink():
                with zipfile.ZipFile(archive) as members:
                    members.extractall(archive.with_suffix(""))
        files = (path for path in unpacked.rglob("*") if path.suffix in AUDIO_SUFFIXES and not path.is_symlink())
        for index, path in enumerate(sorted(path for path in files if path.stat().st_size >= LEAST_BYTES)):
            shutil.copy(path, folder / f"{folder.name}-{index:03}{path.suffix}")


def gather(folder: Path) -> None:
    """Makes a folder for each package that has none."""
    for package in PACKAGES:
        debian.make(folder / package.split("-")[0], partial(copy_music, package))
