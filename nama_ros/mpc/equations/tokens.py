"""Splits text into names, numbers and signs, however they were typed or pasted."""

from __future__ import annotations

import bisect
import re
import unicodedata
from typing import NamedTuple

from nama_ros.mpc.equations.errors import EquationError

QUOTED_CHARACTERS = 70

_SPELLINGS = {
    "'": "\u2032\u2019\u2018\u00b4\u02b9\u02bc`",  # primes, quotes and accents
    "''": '\u2033\u201d"',
    "-": "\u2212\u2010\u2011\u2012\u2013\u2014",  # the minus sign, hyphens and dashes
    "*": "\u00d7\u00b7\u22c5\u2217\u2219",  # crosses and dots
    "/": "\u00f7\u2215\u2044",
    "^": "\u02c6",
    "...": "\u2026",
    "\u03bc": "\u00b5",  # a keyboard's micro sign is the letter mu
    "": "\ufeff\u200b\u200c\u200d\u2060\u00ad",  # invisible
}
_PLAIN = {ord(other): plain for plain, others in _SPELLINGS.items() for other in others}
_SUPERSCRIPT = re.compile("\u207b?[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+|\u207a")
_NAME = r"[^\W\d][\w\u0300-\u036f]*(?:\.\w[\w\u0300-\u036f]*)*"
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<name>{_NAME})
    | (?P<number>(?:[0-9]+(?:\.(?!\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<comment>(?:\#|%|//|\.\.\.).*|\\$)
    | (?P<sign>\*\*|\.[*/^]|[-+*/=<>!~:]=|\S)
    )""",
    re.VERBOSE,
)
_SIGNS = {"**": "^", ".^": "^", ".*": "*", "./": "/", ":=": "="}


class Token(NamedTuple):
    kind: str  # name, number, or the sign itself
    text: str
    line: int
    start: int
    end: int


def plain(text: str) -> str:
    """The text with one spelling for each sign and letter."""
    if text.isascii() and "`" not in text and '"' not in text:
        return text
    raised = _SUPERSCRIPT.sub(_lowered, text)
    return unicodedata.normalize("NFC", raised).translate(_PLAIN)


def _lowered(superscript: re.Match[str]) -> str:
    text = unicodedata.normalize("NFKC", superscript[0])
    return text if text == "+" else f"^({text})"


def can_be_typed(name: str) -> bool:
    return re.fullmatch(_NAME, plain(name)) is not None


def shortened(text: str, around: int = 0) -> str:
    start = max(0, min(around - QUOTED_CHARACTERS // 2, len(text) - QUOTED_CHARACTERS))
    end = start + QUOTED_CHARACTERS
    shown = "".join(each if each.isprintable() else " " for each in text[start:end]).strip()
    return "..." * (start > 0) + shown + "..." * (end < len(text))


class Source:
    """The text of one key, as tokens."""

    def __init__(self, key: str, text: str) -> None:
        self.key = key
        self.lines = re.split(r"\r\n|\r|\n", text)
        self.tokens: list[Token] = []
        # Comments that follow a value and start with % or //, which are operators in Python.
        self.doubtful_comments: list[Token] = []
        for number, line in enumerate(self.lines, 1):
            for match in _TOKEN.finditer(plain(line).rstrip()):
                self._take(match, number)

    def _take(self, match: re.Match[str], line: int) -> None:
        kind = str(match.lastgroup)
        text = match[kind]
        token = Token(
            _SIGNS.get(text, text) if kind == "sign" else kind, text, line, *match.span(kind)
        )
        if kind != "comment":
            self.tokens.append(token)
        elif text[0] in "%/" and any(ends_value(t) and t.line == line for t in self.tokens[-1:]):
            self.doubtful_comments.append(token)

    def kind_after(self, token: Token) -> str:
        index = bisect.bisect(self.tokens, (token.line, token.start), key=lambda t: (t.line, t.start))
        return self.tokens[index].kind if index < len(self.tokens) else ""

    def quote(self, token: Token) -> str:
        return shortened(self.lines[token.line - 1], token.start)

    def error(self, token: Token, cause: str) -> EquationError:
        return EquationError(self.key, f'{cause}, in "{self.quote(token)}"', token.line)


def ends_value(token: Token) -> bool:
    return token.kind in ("name", "number", ")", "'")


def starts_value(token: Token) -> bool:
    return token.kind in ("name", "number", "(")
