"""A Model's notes: how each part was estimated, and from what."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

from regiopop.i18n.notes import translate_note, untranslated


class Wording(NamedTuple):
    """A note in one language. These are the columns of `Projection.sources`."""

    part: str
    method: str
    source: str
    fallback: bool


@dataclass(frozen=True)
class Note:
    """How one part of the Model was estimated, and from what."""

    part: str
    method: str
    source: str
    fallback: bool = False

    def worded(self, lang: str = "en") -> Wording:
        """Put the note in words."""
        part, method, source = (
            translate_note(text, lang) for text in (self.part, self.method, self.source)
        )
        return Wording(part, method, source, self.fallback)

    def is_translated(self) -> bool:
        """Tell whether all of its method can be said in Spanish."""
        return not untranslated(self.method)

    def to_json(self) -> dict[str, Any]:
        """Give what a Model or a result stores."""
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """Undo `to_json`."""
        return cls(**stored)


def note_from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Turn a note as format 1 stored it into one as format 2 does."""
    return stored
