"""Words and numbers in English or Spanish.

The Spanish lies in ``spanish/*.toml``, keyed by the English text.
"""

import math
import re
import tomllib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from regiopop.errors import unknown

if TYPE_CHECKING:
    from regiopop.geography.territory import Territory

LANGUAGES = ("en", "es")
_ASSUMED = " (assumed)"
MINUS = "\N{MINUS SIGN}"
NO_NUMBER = "\N{EN DASH}"
_INVERTED = re.compile(
    r"([^,]+), (A|O|As|Os|El|La|Las|Los|Les|Els|Es|Sa|Ses|[LS]'|The"
    r"|Illes|Islas|Comunitat|[^,]+ de)",
    re.IGNORECASE,
)


def check_language(lang: str) -> str:
    """Return `lang`, or refuse one that is not offered."""
    if lang not in LANGUAGES:
        raise unknown("language", lang, LANGUAGES)
    return lang


@cache
def spanish() -> dict[str, str]:
    """Return every translation, keyed by its English text."""
    words: dict[str, str] = {}
    for file in sorted(Path(__file__).with_name("spanish").glob("*.toml")):
        words |= tomllib.loads(file.read_text(encoding="utf-8"))
    return words


def translate(text: str, lang: str, /, **fields: object) -> str:
    """Put English `text` in `lang` and fill its ``{fields}``.

    Text with no translation, such as the label of a user's indicator, stays as it is. Any label
    may end in "(assumed)".

    >>> translate("Under {limit}", "es", limit=5), translate("Households (assumed)", "es")
    ('Menos de 5', 'Hogares (supuesto)')
    """
    if check_language(lang) == "es":
        if text.endswith(_ASSUMED) and text not in spanish():
            label = translate(text.removesuffix(_ASSUMED), lang)
            text = translate("{label} (assumed)", lang, label=label)
        text = spanish().get(text, text)
    return text.format(**fields) if fields else text


def name_and_unit(label: str, unit: str, lang: str) -> tuple[str, str]:
    """Give an indicator's name in `lang`, and its unit unless the name already says it.

    >>> name_and_unit("Households", "households", "es"), name_and_unit("Median age", "years", "es")
    (('Hogares', ''), ('Edad mediana', 'años'))
    """
    label, unit = translate(label, lang), translate(unit, lang)
    # After a number, as in "at 65 years", the word is not the unit of the values.
    is_said = re.search(rf"(?<!\d )\b{re.escape(unit)}\b", label, re.IGNORECASE)
    return label, "" if is_said else unit


def name_with_unit(label: str, unit: str, lang: str) -> str:
    """Head a row or a column: an indicator's name, then its unit in brackets if that adds to it.

    >>> name_with_unit("Median age", "years", "en")
    'Median age (years)'
    """
    label, unit = name_and_unit(label, unit, lang)
    return f"{label} ({unit})" if unit else label


def format_number(
    value: float, decimals: int = 0, lang: str = "en", *, signed: bool = False
) -> str:
    """Write a number as readers of `lang` do; `signed` puts a plus before gains.

    >>> format_number(1234567.84, 1), format_number(1234567.84, 1, "es", signed=True)
    ('1,234,567.8', '+1.234.567,8')
    """
    if not math.isfinite(value):
        return NO_NUMBER
    digits = f"{abs(value):,.{decimals}f}"
    if check_language(lang) == "es":
        digits = digits.translate(str.maketrans(",.", ".,"))
    if not digits.strip("0.,"):
        return digits
    return (MINUS if value < 0 else "+" * signed) + digits


def decimals_needed(*values: float) -> int:
    """Count the decimals that write all `values` in full, to twelve significant digits.

    >>> decimals_needed(10, 2.5, 0.1 + 0.2)
    1
    """
    return next(
        decimals
        for decimals in range(340)
        if all(math.isclose(round(float(v), decimals), v, rel_tol=1e-12) for v in values)
    )


def country_name(territory: "Territory", lang: str) -> str:
    """Name the country in `lang`."""
    return territory.local_name if lang == "es" and territory.local_name else territory.name


def preset_name(name: str, lang: str) -> str:
    """Put in `lang` the name of a preset, and leave one that the user chose.

    >>> preset_name("low", "es"), preset_name("births", "es")
    ('bajo', 'births')
    """
    own = translate("default", lang) if name == "default" else name
    return spanish().get(f"preset {name}", own) if lang == "es" else own


def natural_name(name: str) -> str:
    """Undo the inversion by which offices sort names.

    >>> [natural_name(name) for name in ("Coruña, A", "Murcia, Región de", "Washington, D.C.")]
    ['A Coruña', 'Región de Murcia', 'Washington, D.C.']
    >>> natural_name("Hospitalet de Llobregat, L'")
    "L'Hospitalet de Llobregat"
    """
    found = _INVERTED.fullmatch(name)
    if not found:
        return name
    start = found[2][0].upper() + found[2][1:]
    return start + ("" if start.endswith("'") else " ") + found[1]


def credits_of(territory: "Territory", lang: str) -> tuple[str, str]:
    """Split a territory's credit at ``Data:``, into that of its boundaries and that of its data."""
    boundaries, has_data, data = (part.strip(" .;") for part in territory.credit.partition("Data:"))
    if boundaries.startswith("Boundaries:"):
        source = boundaries.removeprefix("Boundaries:").strip()
        boundaries = translate("Boundaries: {source}", lang, source=source)
    return boundaries, translate("Data: {source}", lang, source=data) if has_data else ""
