"""A type's byte map, for notebooks."""

from __future__ import annotations

from html import escape

from ._native import Type

BYTES_PER_LINE = 8
MOST_LINES = 128
MEMBER = "background:#dbe7fb;color:#10305f"
PADDING = "background:#fbdcdf;color:#8c1020"


def byte_map(ty: Type) -> str | None:
    """A table with a line for each eight bytes. A type without such a layout gives `None`, so its `repr` is shown."""
    if ty.kind not in ("struct", "class", "union") or ty.size is None or ty.unknown:
        return None
    shown = min(ty.size, BYTES_PER_LINE * MOST_LINES)
    owners: list[list[str]] = [[] for _ in range(shown)]
    for member in ty.members:
        if member.offset is not None:
            for byte in range(member.offset, min(member.offset + (member.size or 0), shown)):
                owners[byte].append(member.name)
    padding = {byte for start, size in ty.holes() for byte in range(start, min(start + size, shown))}
    lines = []
    for start in range(0, shown, BYTES_PER_LINE):
        runs: list[list[int]] = []
        for byte in range(start, min(start + BYTES_PER_LINE, shown)):
            if runs and owners[byte] == owners[byte - 1]:
                runs[-1][1] += 1
            else:
                runs.append([byte, 1])
        cells = "".join(
            f'<td colspan="{count}" style="{PADDING if byte in padding else MEMBER};text-align:left;border:2px solid #fff">'
            f"{escape(' | '.join(owners[byte]) or ('padding' if byte in padding else ''))}</td>"
            for byte, count in runs
        )
        lines.append(f"<tr><th>{start}</th>{cells}</tr>")
    heading = "".join(f'<th style="width:5em;text-align:left">+{byte}</th>' for byte in range(BYTES_PER_LINE))
    rest = f", of which the first {shown} are shown" if shown < ty.size else ""
    caption = f"<caption>{escape(ty.name)}: {ty.size} bytes{rest}</caption>"
    return f'<table style="font-family:monospace">{caption}<tr><th></th>{heading}</tr>{"".join(lines)}</table>'
