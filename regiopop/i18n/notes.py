"""The wording of a Model's notes, from the catalogue ``notes.toml``, in English or Spanish."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, NamedTuple

from regiopop.i18n.language import check_language

Fields = Mapping[str, str | float]
#: The format of a field that holds words of the catalogue, parted by commas.
WORDS = "words"
#: The id of text that the catalogue lacks, which reads the same in every language.
VERBATIM = "verbatim.text"


@cache
def catalogue() -> dict[str, Any]:
    """Read ``notes.toml``, whose opening comment describes it."""
    return tomllib.loads(Path(__file__).with_name("notes.toml").read_text(encoding="utf-8"))


class Phrase(NamedTuple):
    """An entry of the catalogue, by its id, and the values of its fields.

    >>> Phrase("mobility.observed", {"per_1000": 14.26, "years": "2024"}).worded("es")
    '14,3 de cada 1.000 personas cambian de región cada año, como en 2024.'
    """

    id: str
    fields: Fields

    def worded(self, lang: str = "en") -> str:
        """Fill the entry's template in `lang`."""
        return "".join(
            text + (_field(self.fields[name], spec or "", lang) if name else "")
            for text, name, spec, _ in Formatter().parse(template(self.id, lang))
        )


def template(name: str, lang: str) -> str:
    """Look up a part's title (``mobility``), or one of its entries (``mobility.observed``)."""
    part, _, entry = name.partition(".")
    found = catalogue()["notes"][part]
    return str((found[entry] if entry else found)[check_language(lang)])


def source_name(source: str, lang: str) -> str:
    """Put in `lang` the name of a source. One that the catalogue lacks stays as it is."""
    if lang == "en":
        return source
    names: dict[str, str] = catalogue()["sources"]
    series, _, number = source.rpartition(" ")
    return f"{names[series]} {number}" if series in names else names.get(source, source)


def _field(value: str | float, spec: str, lang: str) -> str:
    if spec == WORDS:
        return ", ".join(catalogue()["words"].get(word, word) for word in str(value).split(", "))
    text = format(value, spec)
    if lang == "es" and spec:
        return text.translate(str.maketrans({",": ".", ".": ",", "%": " %"}))
    return text
