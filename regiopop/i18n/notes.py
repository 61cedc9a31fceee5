"""A Model's notes in the reader's language.

Notes are stored as English prose with figures in it. Each sentence is looked up with its figures
replaced by ``{0}``, ``{1}`` and so on; one with no translation stays English.
"""

import re
from itertools import count

from regiopop.i18n.language import spanish

_BETWEEN_SENTENCES = re.compile(r"((?<=\.) (?=[A-Z\d])|; (?=[A-Z]))")
# A list of years and spans of years counts as one figure.
_FIGURE = re.compile(r"\b\d{4}(?:(?:-|, )\d{4})+\b|\b\d+(?:[.,]\d+)*\b")


def translate_note(text: str, lang: str) -> str:
    """Put a note's part, method or source in `lang`, as far as its sentences are known."""
    if lang == "en":
        return text
    return "".join(map(_in_spanish, _BETWEEN_SENTENCES.split(text)))


def untranslated(text: str) -> list[str]:
    """List the keys that `text` lacks in the Spanish files."""
    keys = map(_key, _BETWEEN_SENTENCES.split(text)[::2])
    return [key for key in keys if key and key not in spanish()]


def _key(sentence: str) -> str:
    positions = count()
    escaped = sentence.replace("{", "{{").replace("}", "}}")
    return _FIGURE.sub(lambda _: f"{{{next(positions)}}}", escaped)


def _in_spanish(sentence: str) -> str:
    if (template := spanish().get(_key(sentence))) is None:
        return sentence
    marks = str.maketrans(",.", ".,")
    figures = _FIGURE.findall(sentence)
    return template.format(*(each if " " in each else each.translate(marks) for each in figures))
