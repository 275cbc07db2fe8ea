"""What types does a compiled program hold, and where does each member live?

import fieldmodel

player = fieldmodel.open("game.pdb")["Player"]
print(player.size, [(field.name, field.offset) for field in player.fields])
"""

from ._errors import Error, FileWarning, FormatError, NotFoundError, RequestError, UnknownLayoutError
from ._file import File, open, validate
from ._memory import Pointer, Unknown
from ._native import Export, Function, Global, Location, Member, Type, __version__
from ._report import Report

__all__ = [
    "Error",
    "Export",
    "File",
    "FileWarning",
    "FormatError",
    "Function",
    "Global",
    "Location",
    "Member",
    "NotFoundError",
    "Pointer",
    "Report",
    "RequestError",
    "Type",
    "Unknown",
    "UnknownLayoutError",
    "__version__",
    "open",
    "validate",
]
