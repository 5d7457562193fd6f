"""Joins C sources into one file, in which each keeps its own macros and static names.

It reads them as clang-format lays them out: whatever is declared at file scope starts a line.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

_OWN_INCLUDE = re.compile(r'^#include "(.+)"\n', re.M)
_STANDARD_INCLUDE = re.compile(r"^#include <(?:float|limits|math|std\w+|string)\.h>\n", re.M)
_MACRO = re.compile(r"^#define (\w+)", re.M)
_PRIVATE = r"(?:static|INLINE|typedef)\b"
_SHARED_FUNCTION = re.compile(rf"^(?!{_PRIVATE})(?:\w+[ *\n]+)+(\w+)\(", re.M)
_PRIVATE_NAME = re.compile(rf"^(?:{_PRIVATE}[^=;({{\[]*?|}} )(\w+) ?(?:[(\[=;]|__attr)", re.M)
_ENUM = re.compile(r"^(?:typedef )?enum \{([^}]*)\}", re.M)
_COMMENT = re.compile(r"/\*.*?\*/", re.S)


def amalgamate(
    sources: Sequence[Path],
    root: Path,
    *,
    skipped: Collection[Path],
    is_public: Callable[[str], bool],
) -> str:
    """The headers that `sources` include, from beside them or under `root`; then the sources."""
    seen, headers = set(skipped), []

    def without_includes(path: Path) -> str:
        text = path.read_text(encoding="utf-8")
        for name in _OWN_INCLUDE.findall(text):
            header = path.parent / name if (path.parent / name).is_file() else root / name
            if header not in seen:
                seen.add(header)
                headers.append(f"/* ==== {name} ==== */\n{without_includes(header)}")
        return _OWN_INCLUDE.sub("", text)

    bodies = [without_includes(path) for path in sources]
    taken = _private_names("".join(headers)) | set(_SHARED_FUNCTION.findall("".join(headers)))
    parts = list(headers)
    for path, body in zip(sources, bodies, strict=True):
        own = _private_names(body)
        for name in sorted(own & taken):
            body = renamed(body, name, f"{name}_in_{path.parent.name}_{path.stem}")
        taken |= own
        forgotten = "".join(f"#undef {name}\n" for name in dict.fromkeys(_MACRO.findall(body)))
        parts.append(f"/* ==== {path.name} ==== */\n{body}{forgotten}")
    text = "\n".join(parts)
    includes = "".join(sorted(set(_STANDARD_INCLUDE.findall(text))))
    text = _SHARED_FUNCTION.sub(
        lambda found: found[0] if is_public(found[1]) else f"static {found[0]}",
        _STANDARD_INCLUDE.sub("", text),
    )
    return re.sub(r"\n{3,}", "\n\n", f"{includes}\n{text}")


def renamed(text: str, old: str, new: str) -> str:
    """But for members, which have names of their own."""
    return re.sub(rf"(?<![\w.])(?<!->){old}\b", new, text)


def _private_names(text: str) -> set[str]:
    text = _COMMENT.sub("", text)
    members = (re.findall(r"(?:^|,)\s*(\w+)", each) for each in _ENUM.findall(text))
    return set(_PRIVATE_NAME.findall(text)).union(*members)
