"""Where a problem's name leads: to a file in the folder that ``$MASTSIF`` names."""

import os
from pathlib import Path

from sifkit.errors import ProblemNotFoundError, unknown


def find(name: str) -> Path:
    """The SIF file of the problem with this name."""
    folder = Path(os.environ.get("MASTSIF", "")).expanduser()
    if not os.environ.get("MASTSIF"):
        raise ProblemNotFoundError("MASTSIF is not set")
    if not folder.is_dir():
        raise ProblemNotFoundError(f"MASTSIF is {folder}, which is not a folder")
    files = {path.stem: path for path in folder.absolute().glob("*.[Ss][Ii][Ff]")}
    if name not in files:
        raise ProblemNotFoundError(unknown("problem", name, files))
    return files[name]
