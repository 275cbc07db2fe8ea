"""What types does a compiled program hold, and where does each member live?

import fieldmodel

player = fieldmodel.open("game.pdb")["Player"]
print(player.size, [(field.name, field.offset) for field in player.fields])
"""

import os as _os

from . import _native
from ._errors import (
    Error,
    FileWarning,
    FormatError,
    NoElementError,
    NoMemberError,
    NotFoundError,
    RequestError,
    UnknownLayoutError,
    UnreadableError,
)
from ._file import File, open, validate
from ._memory import Pointer, Unknown
from ._native import Export, Function, Global, Location, Member, Process, Type, Value, __version__
from ._report import Finding, Holes, Report, Use, Uses, Waste
from ._rows import Row

if hasattr(_os, "register_at_fork"):
    _os.register_at_fork(after_in_child=_native.note_fork)

__all__ = [
    "Error",
    "Export",
    "File",
    "FileWarning",
    "Finding",
    "FormatError",
    "Function",
    "Global",
    "Holes",
    "Location",
    "Member",
    "NoElementError",
    "NoMemberError",
    "NotFoundError",
    "Pointer",
    "Process",
    "Report",
    "RequestError",
    "Row",
    "Type",
    "Unknown",
    "UnknownLayoutError",
    "UnreadableError",
    "Use",
    "Uses",
    "Value",
    "Waste",
    "__version__",
    "open",
    "validate",
]
