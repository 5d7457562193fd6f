"""The export's name, which stands where the sources in c/ say `exported`."""

from __future__ import annotations

import re

from nama_ros.mpc.errors import ConfigError

MAX_LENGTH = 64
_PLACEHOLDER = re.compile(r"\b(?:exported(?=_|\.[ch]\b)|EXPORTED(?=_))")
# A header of such a name would hide the C library's own, once its folder is on the include path.
_HEADERS = """alloca assert complex ctype emmintrin endian errno features fenv float immintrin
inttypes limits locale malloc math memory newlib pthread sched setjmp signal stdalign stdarg stdatomic
stdbool stddef stdint stdio stdlib string strings threads time unistd wchar wctype"""
# The C library has an init function for each of these.
_FUNCTIONS = r"aio|atomic|cnd|mtx|sem|pthread_\w+"


def require_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or len(name) > MAX_LENGTH:
        rule = f"must be a letter, then letters, digits or underscores, {MAX_LENGTH} at most"
        raise ConfigError("--name", f"{rule}, since it begins names in C; not {name[:100]!r}")
    if name.lower() in _HEADERS.split() or re.fullmatch(_FUNCTIONS, name):
        raise ConfigError("--name", f"{name} belongs to the C library; try {name}_mpc")


def is_public(identifier: str) -> bool:
    return _PLACEHOLDER.match(identifier) is not None


def with_name(text: str, name: str) -> str:
    return _PLACEHOLDER.sub(lambda found: name if found[0].islower() else name.upper(), text)


def clear_of(text: str, header: str, name: str) -> str:
    """`text` with other names for whatever it happens to call as the named `header` will."""
    public = {with_name(each, name) for each in re.findall(r"\w+", header) if is_public(each)}

    def free(found: re.Match[str]) -> str:
        return f"{found[0]}_inner" if found[0] in public and not is_public(found[0]) else found[0]

    return re.sub(r"\w+", free, text)
