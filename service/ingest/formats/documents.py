"""Cuts JSON documents into lines of one report each: arrays, GeoJSON collections and indented objects.

The standard library parses each report. What lies between them is only scanned for brackets, so memory is bounded.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from service.ingest.counts import BadLine, Cause
from service.ingest.formats.providers import COLLECTIONS, is_report
from service.ingest.limits import MAX_JSON_DEPTH, MAX_LINE_BYTES

_KEYS = "|".join(COLLECTIONS.split())
_ARRAY_OF_OBJECTS = re.compile(r"\[\s{0,99}[{\]]")
_ARRAY_OF_REPORTS = re.compile(r'\[\s{0,99}\{[^][{}]{0,4000}?"mmsi"\s{0,9}:', re.IGNORECASE)
_COLLECTION_KEY = re.compile(rf'"(?:{_KEYS})"\s*:\s*$', re.IGNORECASE)
_OPENS_COLLECTION = re.compile(rf'"(?:{_KEYS})"', re.IGNORECASE)
_START = re.compile(rb'(?:\s|[#/`].*\n)*+(?:(\[\s*+[{[\]])|(\{[^\r\n]*+)(\s++")?)')
_TOKEN = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?|[][{}:,]')
_INDENT = re.compile(r"[\r\n]\s*")
_LONGEST_KEY = 32
_WINDOW = 4 * MAX_LINE_BYTES
"""The most that is parsed at once. Indentation makes a report longer than its line will be."""
_parse = json.JSONDecoder(parse_int=float).raw_decode


def is_document(start: bytes) -> bool:
    """Rather than lines that each hold one report."""
    if not (found := _START.match(start, 0, _WINDOW)):
        return False
    array, first_line, goes_on = found.groups()
    return bool(array or goes_on) or (b"[" in first_line and _holds_collection(first_line.decode("latin-1")))


def _holds_collection(text: str) -> bool:
    """Of an object, which may be cut short."""
    starts = (array.start() for array in _ARRAY_OF_OBJECTS.finditer(text))
    if not any(
        _COLLECTION_KEY.search(text, max(0, start - _LONGEST_KEY), start) or _ARRAY_OF_REPORTS.match(text, start)
        for start in starts
    ):
        return False
    try:
        return not is_report(_parse(text)[0])
    except (ValueError, RecursionError):
        return True


@dataclass
class _Level:
    bracket: str
    collects: bool
    """Its elements are reports."""
    unread: str = ""
    """The start of an object that should be a report but does not parse, unless it turns out to hold a collection."""


class _Splitter:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._levels: list[_Level] = []
        self._key = self._previous = ""

    def take(self, text: str, end: int) -> int:
        """Reads the tokens that start before `end`, and says how far that came."""
        at = 0
        while at < end and (token := _TOKEN.search(text, at)):
            if not self._levels and token[0][0] not in "{[":  # not JSON: its line is passed on, to be read or rejected
                stop = text.find("\n", token.start()) + 1 or len(text)
                self._pass_on(text[at:stop])
                at = stop
                continue
            if not self._levels:
                self._pass_on(text[at : token.start()])
            at = self._step(token)
        if at < end and not self._levels:
            self._pass_on(text[at:end])
        return max(at, end)

    def finish(self) -> None:
        if self._levels and not any(level.unread for level in self._levels):
            self.lines.append('{"the file ends before its brackets are closed"')
        self._close(0)

    def _step(self, token: re.Match[str]) -> int:
        mark, previous, self._previous = token[0], self._previous, token[0][0]
        top = self._levels[-1] if self._levels else _Level("[", True)
        if mark == "{":
            while top.bracket == "{" and previous != ":":  # the one before it broke off
                self._close(len(self._levels) - 1)
                top = self._levels[-1] if self._levels else _Level("[", True)
            window = token.string[token.start() : token.start() + _WINDOW] if top.collects else ""
            if size := self._report(window):
                self._previous = "}"
                return token.start() + size
            self._open(_Level("{", False, window))
        elif mark == "[":
            collects = top.collects if top.bracket == "[" else _OPENS_COLLECTION.fullmatch(self._key) is not None
            collects = collects or _ARRAY_OF_REPORTS.match(token.string, token.start()) is not None
            for level in self._levels if collects else ():
                level.unread = ""
            self._open(_Level("[", collects))
        elif mark in ("}", "]"):
            self._close(len(self._levels) - 1)
        elif mark[0] == '"':
            self._key = mark[:_LONGEST_KEY]
        return token.end()

    def _report(self, window: str) -> int:
        try:
            size = _parse(window)[1]
        except (ValueError, RecursionError):
            return 0
        report = window[:size]
        if _holds_collection(report):
            return 0
        self.lines.append(_INDENT.sub(" ", report) if "\n" in report or "\r" in report else report)
        return size

    def _open(self, level: _Level) -> None:
        if len(self._levels) >= MAX_JSON_DEPTH:
            raise BadLine(Cause.MALFORMED, f"its JSON is nested more than {MAX_JSON_DEPTH} deep")
        self._levels.append(level)

    def _close(self, depth: int) -> None:
        for level in self._levels[depth:]:
            if level.unread:
                self.lines.append(_INDENT.sub(" ", _up_to_its_fault(level.unread)))
        del self._levels[depth:]

    def _pass_on(self, text: str) -> None:
        self.lines += filter(None, (line.strip(" \t\r,\x1e") for line in text.split("\n")))


def split(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Blocks of whole lines. A broken report becomes a broken line, and spares the rest."""
    splitter, text = _Splitter(), ""
    for piece in pieces:
        text += piece.decode("latin-1")  # which keeps every byte
        text = text[splitter.take(text, max(0, len(text) - _WINDOW)) :]
        yield from _block(splitter.lines)
    splitter.take(text, len(text))
    splitter.finish()
    yield from _block(splitter.lines)


def _block(lines: list[str]) -> Iterator[bytes]:
    if lines:
        yield "\n".join([*lines, ""]).encode("latin-1")
        lines.clear()


def _up_to_its_fault(window: str) -> str:
    try:
        return window[: _parse(window)[1]]
    except json.JSONDecodeError as error:
        return window[: MAX_LINE_BYTES + 1 if error.msg.startswith("Unterminated") else error.pos + 1]
    except RecursionError:
        return window[:MAX_LINE_BYTES]
