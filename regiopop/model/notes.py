"""A Model's notes: how each part was estimated, and from what.

A note is stored as ids and fields. Its words lie in ``i18n/notes.toml``.
"""

import re
from dataclasses import dataclass
from string import Formatter
from typing import Any, NamedTuple, Self

from regiopop.i18n.notes import VERBATIM, Fields, Phrase, catalogue, source_name, template


class Wording(NamedTuple):
    """A note in one language. These are the columns of `Projection.sources`."""

    part: str
    method: str
    source: str
    fallback: bool


@dataclass(frozen=True)
class Note:
    """How one part of the Model was estimated, and from what.

    Attributes
    ----------
    id, fields
        The catalogue's entry, as ``part.entry``, and the values that fill it and its part's title.
    source
        The tables' sources, parted by semicolons.
    fallback
        Whether a simpler method stands in, for want of data.
    remarks
        Further sentences.
    """

    id: str
    fields: Fields
    source: str = ""
    fallback: bool = False
    remarks: tuple[Phrase, ...] = ()

    def __post_init__(self) -> None:
        # An unknown id or a missing field fails here, and not when a result is half written.
        self.worded()

    @classmethod
    def verbatim(cls, part: str, method: str, source: str = "", *, fallback: bool = False) -> Self:
        """Make a note of words that the catalogue lacks."""
        return cls(VERBATIM, {"title": part, "text": method}, source, fallback)

    @property
    def part(self) -> str:
        """The part's title, in English."""
        return self.worded().part

    @property
    def method(self) -> str:
        """The method, in English."""
        return self.worded().method

    def worded(self, lang: str = "en") -> Wording:
        """Put the note in words."""
        title = Phrase(self.id.partition(".")[0], self.fields).worded(lang)
        method = " ".join(
            each.worded(lang) for each in (Phrase(self.id, self.fields), *self.remarks)
        )
        source = "; ".join(source_name(name, lang) for name in self.source.split("; "))
        return Wording(title, method, source, self.fallback)

    def is_translated(self) -> bool:
        """Tell whether all of its method can be said in Spanish."""
        ids = (self.id, *(remark.id for remark in self.remarks))
        return all(template(each, "es") != template(each, "en") for each in ids)

    def to_json(self) -> dict[str, Any]:
        """Give what a Model or a result stores."""
        return {
            "id": self.id,
            "fields": dict(self.fields),
            "remarks": [{"id": each.id, "fields": dict(each.fields)} for each in self.remarks],
            "source": self.source,
            "fallback": self.fallback,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Undo `to_json`."""
        remarks = tuple(Phrase(each["id"], each["fields"]) for each in stored["remarks"])
        return cls(stored["id"], stored["fields"], stored["source"], stored["fallback"], remarks)


def note_from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Turn a note as format 1 stored it, in English prose, into one as format 2 does.

    The prose is matched against the catalogue. What is not found there is kept word for word.
    """
    title, method, source, fallback = (stored[k] for k in ("part", "method", "source", "fallback"))
    method = method.replace(" per km2 at launch", " per km² at launch")
    for part in catalogue()["notes"]:
        named = _recognised(part, title)
        if part == "remark" or named is None or named.worded() != title:
            continue
        if first := _opening(part, method):
            remarks, rest = [], method[len(first.worded()) + 1 :]
            while rest:
                remarks.append(_opening("remark", rest) or Phrase(VERBATIM, {"text": rest}))
                rest = rest[len(remarks[-1].worded()) + 1 :]
            fields = {**named.fields, **first.fields}
            return Note(first.id, fields, source, fallback, tuple(remarks)).to_json()
    return Note.verbatim(title, method, source, fallback=fallback).to_json()


def _opening(part: str, text: str) -> Phrase | None:
    """Find the entry of `part` that `text` begins with."""
    entries = (entry for entry in catalogue()["notes"][part] if entry not in {"en", "es"})
    return next(filter(None, (_recognised(f"{part}.{entry}", text) for entry in entries)), None)


def _recognised(name: str, text: str) -> Phrase | None:
    """Read the fields of the catalogue's `name` from the start of `text`."""
    pieces = list(Formatter().parse(template(name, "en")))
    pattern = ""
    for words, field, spec, _ in pieces:
        value = r"-?[\d,.]+%?" if spec else ".+?"
        pattern += re.escape(words) + (f"(?P<{field}>{value})" if field else "")
    found = re.match(pattern + ("$" if pieces[-1][1] else "(?= |$)"), text)
    if found is None:
        return None
    fields: dict[str, str | float] = dict(found.groupdict())
    for _, field, spec, _ in pieces:
        if field and spec:
            fields[field] = float(found[field].replace(",", "").replace("%", "e-2"))
    phrase = Phrase(name, fields)
    return phrase if phrase.worded() == found[0] else None
