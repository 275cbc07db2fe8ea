"""The result of an analysis."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ._errors import warn
from ._native import Answer, Member, Type


@dataclass(frozen=True)
class Finding:
    """Something that is wrong, or that could not be judged."""

    id: str
    """`subject/rule`, by which `allow` and a baseline know it."""
    subject: str
    rule: str
    message: str
    fix: str | None
    file: str
    """The source file where that is known, and otherwise the input."""
    line: int | None
    allowed: bool


@dataclass(frozen=True)
class Waste:
    """The padding of one type."""

    type: Type
    waste: int
    """The bytes in its holes and its tail."""
    saves: int | None
    """The bytes that the best order of its fields would save, if it can be reordered."""
    tail: int
    bits: int
    """The unused bits beside its bit fields."""


@dataclass(frozen=True)
class Use:
    """One use of a type by another."""

    user: Type
    member: Member | None
    """It is `None` where the user's own template arguments name the type."""
    relation: str
    used: Type
    depth: int
    """1 for a use of the type that was asked about, 2 for a use of one of its users, and so on."""


class Report:
    """`print` gives the command's text, `data` its JSON, and indexing a part of that. Each is made on first use."""

    passes: bool
    """Whether the command would exit with 0."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self.passes = answer.passes()
        for warning in answer.warnings():
            warn(warning.encode("unicode_escape").decode() if not warning.isprintable() else warning)

    @cached_property
    def findings(self) -> list[Finding]:
        """What a check found to be wrong. Those that are allowed are among them."""
        return [Finding(**each) for each in self._answer.findings()]

    @cached_property
    def omissions(self) -> list[Finding]:
        """What a check could not judge. Those that are allowed are among them."""
        return [Finding(**each) for each in self._answer.omissions()]

    @cached_property
    def data(self) -> Any:
        """The lists and dictionaries that `--format json` prints."""
        return json.loads(self._answer.json())

    @cached_property
    def _text(self) -> str:
        return self._answer.text()

    def __getitem__(self, key: str | int | slice) -> Any:
        return self.data[key]

    def __bool__(self) -> bool:
        return self.passes

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        counts = f"findings: {len(self.findings)}, omissions: {len(self.omissions)}"
        return f"<Report that {'passes' if self.passes else 'fails'}; {counts}>"

    def __getstate__(self) -> dict[str, object]:
        parts = [name for name in dir(type(self)) if isinstance(getattr(type(self), name), cached_property)]
        return {name: getattr(self, name) for name in ["passes", *parts]}


class Holes(Report):
    """The result of `File.holes`."""

    @cached_property
    def ranked(self) -> list[Waste]:
        """Every type that has padding, worst first."""
        return [Waste(**each) for each in self._answer.ranked()]


class Uses(Report):
    """The result of `File.uses`."""

    @cached_property
    def uses(self) -> list[Use]:
        """The uses, nearest first."""
        return [Use(**each) for each in self._answer.uses()]
