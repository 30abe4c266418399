"""Files from Debian's packages, which are fetched but not installed."""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path


def unpack(package: str, folder: Path) -> None:
    """Fetches a package, and unpacks it into a folder."""
    subprocess.run(["apt-get", "download", "-qq", package], cwd=folder, check=True)
    subprocess.run(["dpkg-deb", "-x", next(folder.glob("*.deb")), folder], check=True)


def make(folder: Path, fill: Callable[[Path], None]) -> None:
    """Fills a folder that is not there yet. It gets its name only when it is whole."""
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
            unfinished = Path(scratch) / folder.name
            unfinished.mkdir()
            fill(unfinished)
            unfinished.rename(folder)
