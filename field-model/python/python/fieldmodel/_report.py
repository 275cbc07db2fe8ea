"""The result of an analysis."""

import json
from typing import Any

from ._errors import warn


class Report:
    """`print` gives the command's text, `data` its JSON, and indexing a part of that."""

    passes: bool
    """Whether the command would exit with 0."""
    data: Any
    """The lists and dictionaries that `--format json` prints."""

    def __init__(self, parts: tuple[bool, str, str, list[str]]) -> None:
        self.passes, self._text, data, warnings = parts
        self.data = json.loads(data)
        for warning in warnings:
            warn(warning.encode("unicode_escape").decode() if not warning.isprintable() else warning)

    def __getitem__(self, key: Any) -> Any:
        return self.data[key]

    def __bool__(self) -> bool:
        return self.passes

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        last = self._text.rstrip().rpartition("\n")[2]
        return f"<Report that {'passes' if self.passes else 'fails'}: {last}>"
