"""What labels mean whatever their spelling: totals, sexes, and codes written before names."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

from regiopop.errors import InputError, listed

#: For functions of one label, since the same few are asked about again and again.
remembered = lru_cache(maxsize=1 << 14)

_TOTAL = re.compile(
    r"|t|tot|all|both|total(e|es|i|s)?|gesamt|insgesamt|ensemble|nacional|national"
    r"|(totale?|all|tod[ao]s|tutt[ei]|tots|totes|tous|toutes|amb[ao]s|both|ambdos) .*|.* total"
)
_SEXES = {
    "female": "f w female females woman women mujer mujeres femenino femenina femmine femmina "
    "donne femme femmes feminin mulheres mulher feminino dones dona mulleres weiblich frauen",
    "male": "h v male males man men hombre hombres varon varones masculino masculina maschi "
    "maschio uomini homme hommes masculin homens homem homes home mannlich manner",
}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words.split()}
_CALL = re.compile(r"(?<=\S)(?:\s*(?:[⁽¹²³⁴-⁹⁾*]+|[(\[](?:note )?\d\d?[)\]])|(?<![,;-]) \d[)/])$")
_CODED = re.compile(r"(\d+|[A-Z]{2}[\dA-Z]{0,3}(?=:)|[A-Z]{2,4}\d+)\s*[-.:\s]\s*([^\W\d].*|['(].*)")


def plain(text: object) -> str:
    """Reduce a label to lower-case words without accents or punctuation.

    >>> plain("  Coruña, A ")
    'coruna a'
    """
    return _plain(cell_text(text))


@remembered
def _plain(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unaccented(text)))


def unaccented(text: object) -> str:
    """Lower the case and drop the accents, keeping punctuation."""
    letters = unicodedata.normalize("NFKD", cell_text(text).casefold())
    if letters.isascii():
        return letters
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def without_call(label: object) -> str:
    """Drop the call to a footnote that ends a label, so that its number is no part of the label.

    >>> without_call("2020 (1)"), without_call("85+²"), without_call("5-9 3)")
    ('2020', '85+', '5-9')
    """
    return _CALL.sub("", cell_text(label))


def cell_text(cell: object) -> str:
    """Write a cell as a person would type it.

    >>> cell_text(2.0), cell_text(" 02 "), cell_text(float("nan"))
    ('2', '02', '')
    """
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or pd.isna(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def distinct(labels: Iterable[object]) -> tuple[list[str], pd.Series]:
    """Return the distinct labels as text, and each label's position among them.

    Long tables repeat a few labels, so whatever is slow is done once for each.
    """
    series = labels if isinstance(labels, pd.Series) else pd.Series(list(labels), dtype=object)
    positions, found = pd.factorize(series)
    texts = [cell_text(label) for label in found.tolist()]
    if (positions < 0).any():
        positions = np.where(positions < 0, len(texts), positions)
        texts.append("")
    return texts, pd.Series(positions, index=series.index, name=series.name)


def spread(meanings: Iterable[object], positions: pd.Series, dtype: type = object) -> pd.Series:
    """Give every label the meaning of its distinct label: the way back from `distinct`."""
    values: np.ndarray = np.array(list(meanings), dtype=dtype)[positions.to_numpy()]
    return pd.Series(values, index=positions.index, name=positions.name, dtype=dtype)


def parse_each(
    labels: Iterable[object],
    parse: Callable[[str], tuple[object, ...] | None],
    columns: dict[str, type],
    source: object,
    expected: str,
) -> pd.DataFrame:
    """Parse every label into a row, or refuse those that are not what is `expected`."""
    texts, positions = distinct(labels)
    rows = [parse(text) for text in texts]
    if wrong := [repr(text) for text, row in zip(texts, rows, strict=True) if row is None]:
        raise InputError(f"{source}: cannot read {listed(wrong, most=5)} as {expected}.")
    return pd.DataFrame(
        {
            name: spread((row[position] for row in rows if row), positions, dtype)
            for position, (name, dtype) in enumerate(columns.items())
        }
    )


def split_code(label: str) -> tuple[str, str]:
    """Split a code from the name that follows it. Without one, the code is empty.

    >>> split_code("02 Albacete"), split_code("42001-Abejar"), split_code("A Coruña")
    (('02', 'Albacete'), ('42001', 'Abejar'), ('', 'A Coruña'))
    """
    found = _CODED.fullmatch(label.strip())
    return (found[1], found[2]) if found else ("", label.strip())


def names_total(label: str) -> bool:
    """Tell whether a label stands for the sum of the others. INE leaves such labels blank."""
    return bool(_TOTAL.fullmatch(plain(split_code(label)[1].removeprefix("TOTAL:"))))


def is_total(labels: Iterable[object]) -> pd.Series:
    """Mark the labels that stand for the sum of the others.

    >>> is_total(["Total Nacional", "Ambos sexos", "Totana"]).tolist()
    [True, True, False]
    """
    texts, positions = distinct(labels)
    return spread(map(names_total, texts), positions, bool)


def parse_sex(label: str) -> str | None:
    """Return ``female``, ``male`` or ``total``; None for anything else, as for a lone M."""
    name = label.rpartition(":")[2]
    if name.strip() and names_total(name):
        return "total"
    return _SEX_OF.get(plain(split_code(name)[1]))


def parse_sexes(labels: Iterable[object], source: object = "The table") -> pd.Series:
    """Read labels as ``female``, ``male`` or ``total``.

    M is male beside F, and female (mujer) beside H or V.

    >>> parse_sexes(["H", "M"]).tolist(), parse_sexes(["F", "M"]).tolist()
    (['male', 'female'], ['female', 'male'])
    """
    texts, positions = distinct(labels)
    sexes = [parse_sex(text) for text in texts]
    others = {"female", "male"} - set(sexes)
    if len(others) == 1:
        sexes = [
            next(iter(others)) if plain(text) == "m" else sex
            for text, sex in zip(texts, sexes, strict=True)
        ]
    if wrong := [repr(text) for text, sex in zip(texts, sexes, strict=True) if sex is None]:
        raise InputError(
            f"{source}: cannot tell the sex from {listed(wrong, most=5)}. Offices use numbers "
            "and a lone M in different ways: write female, male or total."
        )
    return spread(sexes, positions).astype(str)
