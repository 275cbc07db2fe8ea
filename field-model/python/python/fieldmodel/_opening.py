"""How a file was opened, in a form that holds in any folder and in any process."""

from __future__ import annotations

import os
import pathlib
from typing import NamedTuple, Union

Path = Union[str, "os.PathLike[str]"]


class Opening(NamedTuple):
    path: str
    data: bytes | None
    """It stands for the file at `path`."""
    layout: str | None
    target: str | None
    runtime: str | None
    system: str | None
    references: tuple[str, ...]
    symbols: tuple[str, ...]
    download: bool
    keep_private: bool
    stamp: tuple[int, ...] = ()
    """It tells the file from one that takes its place."""

    def stamped(self) -> Opening:
        """The same, for the file that is at its path now."""
        if self.data is not None:
            return self
        try:
            about = os.stat(self.path)
        except OSError:
            return self._replace(stamp=())
        return self._replace(stamp=(about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns))


def absolute(path: Path) -> str:
    """Companion files are sought later, perhaps after a change of folder. `..` stays, as it may follow a link."""
    try:
        return str(pathlib.Path(path).absolute())
    except FileNotFoundError:
        return os.fspath(path)


def place_of_symbols(place: Path) -> str:
    """A URL, or a symbol path such as `srv*CACHE*URL`, stays as it is."""
    return place if isinstance(place, str) and ("://" in place or "*" in place) else absolute(place)
