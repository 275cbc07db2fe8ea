"""A file of types, and the questions about all of it."""

from __future__ import annotations

import os
import weakref
from collections import deque
from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from functools import cached_property
from typing import TYPE_CHECKING, Any, Callable, Literal, SupportsIndex, TypeVar

from . import _native
from ._errors import NotFoundError, RequestError
from ._native import Export, Function, Global, Process, Type
from ._opening import Opening, Path, absolute, place_of_symbols
from ._report import Holes, Report, Uses
from ._rows import Row

if TYPE_CHECKING:
    from ._memory import Memory

_Word = TypeVar("_Word", str, Path)

# A pickle finds its file here if that is open already, as it is in a forked child.
_open_files: weakref.WeakValueDictionary[Opening, File] = weakref.WeakValueDictionary()
# A worker gets the same few files with one task after another.
_last_unpickled: deque[File] = deque(maxlen=4)


def _several(given: _Word | Iterable[_Word]) -> list[_Word]:
    return [given] if isinstance(given, (str, os.PathLike)) else list(given)


def open(
    source: Path | bytes | bytearray | memoryview,
    *,
    layout: Literal["managed", "marshalled"] | None = None,
    target: Literal["x64", "x86", "arm64", "arm32"] | None = None,
    runtime: Literal["net8", "net9", "net10", "net11", "mono"] | None = None,
    system: Literal["windows", "unix"] | None = None,
    references: Path | Iterable[Path] = (),
    symbols: Path | Iterable[Path] = (),
    download: bool = False,
    keep_private: bool = False,
) -> File:
    """Opens a file of any format, by its path or as its bytes. The keywords are the command's options for opening."""
    path, data = (os.fspath(source), None) if isinstance(source, (str, os.PathLike)) else ("<bytes>", bytes(source))
    places = tuple(map(absolute, _several(references))), tuple(map(place_of_symbols, _several(symbols)))
    return File(path, Opening(absolute(path), data, layout, target, runtime, system, *places, download, keep_private))


def load_file(opening: Opening) -> File:
    """The file that a pickle names, as it is now."""
    file = _open_files.get(opening.stamped())
    if file is None or not file._source.is_unchanged():
        file = File(opening.path, opening)
        _last_unpickled.append(file)
    return file


def validate(
    *files: File,
    cls: bool = False,
    baseline: Path | Iterable[Path] = (),
    allow: str | Iterable[str] = (),
    strict: bool = False,
) -> Report:
    """Checks assemblies, or a set of nanoFramework images, against the rules of their format."""
    return Report(_native.validate([file._source for file in files], cls, (_several(baseline), _several(allow), strict)))


class File(Mapping[str, Type]):
    """The types of a file, by name. A key may also be a short name, a typedef or a .NET generic instance.

    Where several types have one name, indexing raises `RequestError` unless they are alike. `types` and `matching`
    give them all, and `items` and `values` the first of each name.
    """

    def __init__(self, path: str, opening: Opening) -> None:
        self.path = path
        self._opening = opening.stamped()
        self._source = _native.Source(self._opening)
        _open_files[self._opening] = self

    def __reduce__(self) -> tuple[Callable[[Opening], File], tuple[Opening]]:
        return load_file, (self._opening,)

    @cached_property
    def types(self) -> list[Type]:
        """Every struct, class, union and enum, in the file's order."""
        return self._source.types()

    @cached_property
    def _by_name(self) -> dict[str, list[Type]]:
        by_name: dict[str, list[Type]] = {}
        for ty in self.types:
            by_name.setdefault(ty.name, []).append(ty)
        return by_name

    @cached_property
    def typedefs(self) -> dict[str, Type]:
        """The type that each typedef names."""
        return dict(reversed(self._source.typedefs()))

    @cached_property
    def globals(self) -> dict[str, Global]:
        """Variables and constants by name. Of static ones that share a name, `all_globals` has the others."""
        return {each.name: each for each in reversed(self.all_globals)}

    @cached_property
    def all_globals(self) -> list[Global]:
        """Every variable and constant, in the file's order."""
        return self._source.globals()

    @cached_property
    def functions(self) -> dict[str, Function]:
        """Functions and methods by name. Of overloads, `all_functions` has the others."""
        return {each.name: each for each in reversed(self.all_functions)}

    @cached_property
    def all_functions(self) -> list[Function]:
        """Every function that it defines or calls; of an assembly, its imports."""
        return self._source.functions()

    @cached_property
    def exports(self) -> list[Export] | None:
        """What other programs can link to, or `None` if the file does not tell."""
        return self._source.exports()

    @property
    def format(self) -> str | None:
        """`codeview`, `dwarf`, `btf`, `ecma335` or `nanoframework`."""
        return self._source.describe()[0]

    @property
    def target(self) -> str | None:
        """The processor that its layouts are for."""
        return self._source.describe()[1]

    @property
    def runtime(self) -> str | None:
        """The runtime that its .NET layouts hold for."""
        return self._source.describe()[2]

    def __getitem__(self, name: str) -> Type:
        # A script that has listed the names asks for many, and must not pay for a search each time.
        listed = self._by_name.get(name, ()) if "_by_name" in self.__dict__ else ()
        return listed[0] if len(listed) == 1 else self._source.find(name)

    def __contains__(self, name: object) -> bool:
        try:
            return isinstance(name, str) and self[name] is not None
        except NotFoundError:
            return False
        except RequestError:
            return bool(self.matching(str(name)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def items(self) -> ItemsView[str, Type]:
        return {name: types[0] for name, types in self._by_name.items()}.items()

    def values(self) -> ValuesView[Type]:
        return dict(self.items()).values()

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return f"<fieldmodel.File {self.path!r}>"

    def matching(self, pattern: str) -> list[Type]:
        """The types that a name or a glob matches."""
        return self._source.matching(pattern)

    def rows(self, *patterns: str) -> list[Row]:
        """A row for each field, base and hidden pointer, of all types or of those that match: `DataFrame(file.rows())`."""
        return list(map(Row._make, self._source.rows(list(patterns))))

    def holes(
        self,
        *patterns: str,
        source: str | Iterable[str] = (),
        own: bool = False,
        fail_over: int | None = None,
        baseline: Path | Iterable[Path] = (),
        allow: str | Iterable[str] = (),
        strict: bool = False,
    ) -> Holes:
        """Ranks types by the bytes that reordering would save. With `fail_over`, it passes if none wastes more."""
        choice = (list(patterns), _several(source), own)
        return Holes(_native.holes(self._source, choice, fail_over, (_several(baseline), _several(allow), strict)))

    def uses(self, name: str, *, transitive: bool = False) -> Uses:
        """The types that embed a type, derive from it or point to it."""
        return Uses(_native.uses(self._source, name, transitive))

    def diff(
        self,
        new: File,
        *names: str,
        exported: bool = False,
        source: str | Iterable[str] = (),
        own: bool = False,
        baseline: Path | Iterable[Path] = (),
        allow: str | Iterable[str] = (),
        strict: bool = False,
    ) -> Report:
        """What changed from this file to `new`. It passes if all was compared and nothing breaks."""
        choice = (list(names), _several(source), own)
        accepting = (_several(baseline), _several(allow), strict)
        return Report(_native.diff(self._source, new._source, choice, exported, accepting))

    def interop(
        self,
        native: File,
        *names: str,
        functions: bool = False,
        mapping: Path | None = None,
        prefix: str | Iterable[str] = (),
        baseline: Path | Iterable[Path] = (),
        allow: str | Iterable[str] = (),
        strict: bool = False,
    ) -> Report:
        """Checks the structs of this assembly, and with `functions` its imports, against `native`."""
        files = [self._source, native._source]
        accepting = (_several(baseline), _several(allow), strict)
        return Report(_native.interop(files, list(names), mapping, _several(prefix), functions, accepting))

    def check(
        self,
        rules: Path = "fieldmodel.toml",
        *,
        baseline: File | Path | Iterable[Path] | None = None,
        allow: str | Iterable[str] = (),
        strict: bool = False,
    ) -> Report:
        """Checks its types against the budgets in a rules file. `baseline` is an earlier build, a saved report or both."""
        if isinstance(baseline, File):
            return Report(_native.check(self._source, rules, baseline._source, ([], _several(allow), strict)))
        return Report(_native.check(self._source, rules, None, (_several(baseline or ()), _several(allow), strict)))

    def export(
        self,
        to: Literal["c", "cpp", "rust", "csharp", "isf", "html"],
        *names: str,
        exported: bool = False,
        source: str | Iterable[str] = (),
        own: bool = False,
    ) -> str:
        """The types as source code, a Volatility table or a web page."""
        return _native.export(self._source, to, (list(names), _several(source), own), exported)

    def dump(self, *names: str, exported: bool = False, source: str | Iterable[str] = (), own: bool = False) -> str:
        """The types and exports as JSON Lines, which `open` reads again."""
        return _native.dump(self._source, (list(names), _several(source), own), exported)

    def read(
        self,
        name: str,
        memory: Memory = None,
        *,
        at: SupportsIndex | str | None = None,
        base: int | None = None,
        load_address: int | None = None,
        count: int | None = None,
        depth: int = 0,
        force: bool = False,
        thread: int | None = None,
        raw: bool = False,
    ) -> Any:
        """The value of a global, a type or a path from either.

        `memory` is the path of a dump or a core file, a buffer whose first byte has the address `base`, or a function
        `read(address, size)` that returns the bytes it has. Without it, the program's own initial data is read. The
        keywords are the options of the command `read`.
        """
        placing: _native._Placing = {"base": base, "load_address": load_address, "force": force, "thread": thread, "raw": raw}
        return self._source.read(name, memory, placing, {"at": at, "count": count, "depth": depth})

    def attach(
        self,
        memory: Memory = None,
        *,
        base: int | None = None,
        load_address: int | None = None,
        force: bool = False,
        thread: int | None = None,
        raw: bool = False,
    ) -> Process:
        """The program in `memory`, whose values are read only when they are asked for. The arguments are those of `read`."""
        placing: _native._Placing = {"base": base, "load_address": load_address, "force": force, "thread": thread, "raw": raw}
        return self._source.attach(memory, placing)
