"""The exceptions and the warning. A file that cannot be opened, or that has changed since, raises `OSError`."""

import inspect
import warnings


class Error(Exception):
    """The base of this package's exceptions."""


class FormatError(Error, ValueError):
    """The file is damaged, or holds no types that can be read."""


class NotFoundError(Error, KeyError):
    """No type, member or global has the name. The message suggests near ones."""

    __str__ = Exception.__str__


class NoMemberError(NotFoundError, AttributeError):
    """A `Value` has no member of the name of an attribute."""


class NoElementError(NotFoundError, IndexError):
    """A `Value` has no element of that index."""


class UnreadableError(Error):
    """The memory holds no such object: it lacks the bytes, a pointer is null, or a container or a list is damaged."""


class UnknownLayoutError(Error):
    """The answer needs an offset or a size that cannot be known. The message says why."""


class RequestError(Error, ValueError):
    """The question has no one answer, as when a name fits several types."""


class FileWarning(UserWarning):
    """A part of a file could not be read, or a part of a job could not be done."""


def warn(message: str) -> None:
    """Warns at the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, FileWarning, stacklevel=level)
