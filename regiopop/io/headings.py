"""The usual names of columns, the likeliest first. Case, accents and punctuation do not count."""

import re
from collections.abc import Iterable, Sequence

from regiopop.io.ages import parse_age
from regiopop.io.labels import parse_sex, plain
from regiopop.io.periods import parse_period

PERIOD = (
    "year", "period", "periodo", "time_period", "time", "año", "anyo", "anio", "any", "anno",
    "année", "jahr", "date", "fecha", "años", "years", "période", "perioden", "jaar",
)  # fmt: skip
SEX = ("sex", "sexo", "gender", "sexe", "sesso", "género", "geschlecht")
AGE = (
    "age", "edad", "age_group", "age_start", "age class", "edad simple",
    "edad (grupos quinquenales)",
    "grupo quinquenal de edad", "grupos de edad", "grupo de edad", "edad (año a año)",
    "valores simples de edad", "semiintervalos de edad", "edat", "idade", "età", "alter",
)  # fmt: skip
# GADM and the UN's boundaries number their columns by level. The finest comes first.
_LEVELS = (3, 2, 1)
REGION = (
    "code", "código", "region_code", "province_code", "cpro", "cod_prov", "cod", "geo",
    "nuts_id", "nuts3", "nuts", "ref_area", "geoid", "fips", "shapeID",
    *(f"ADM{level}_PCODE" for level in _LEVELS), *(f"GID_{level}" for level in _LEVELS),
    "id", "region", "province", "provincia", "provincias", "provinces", "state", "codi", "codice",
)  # fmt: skip
NAME = (
    "name", "nombre", "name_latn", "nuts_name", "region_name", "nameunit", "nome", "nom",
    "shapeName", *(f"ADM{level}_EN" for level in _LEVELS), *(f"NAME_{level}" for level in _LEVELS),
)  # fmt: skip
#: A "place" may as well be a region, and these may not.
ONLY_MUNICIPALITY = ("municipality_code", "municipality", "municipio", "municipios")
MUNICIPALITY = ("place", "place_code", *ONLY_MUNICIPALITY)
ORIGIN = ("origin", "origen", "from", "provincia de origen", "procedencia", "origine", "source")
DESTINATION = ("destination", "destino", "to", "provincia de destino", "destinazione", "target")
POPULATION = ("population", "población", "pop", "pob", "habitantes", "popolazione", "mass")
LATITUDE = ("lat", "latitude", "latitud")
LONGITUDE = ("lon", "longitude", "longitud", "lng", "long")
VALUE = ("value", "obs_value", "valor", "valore")

_DIMENSIONS = {plain(name) for name in (*PERIOD, *SEX, *AGE, *REGION, *NAME, *ORIGIN, *DESTINATION)}
_DIMENSION = re.compile(
    r"(.* )?(code|codigo|id|category|flag|status)|(cod|codigo|id|edad|nuts|iso) .*"
    r"|cmun|ccaa|cod(mun|prov|auto|ine)\w*|dc|month|mes|quarter|trimestre|level|group|launch"
    r"|age (end|from|to)|open ended|municipios?|municipality|district|distritos?|seccion(es)?"
)
_CODE_WORD = r"cod(e|es|i|igo|ice)?|cd|clave|cve|id|ags|fips|geoid|iso\d?|kod[ei]?|koodi|ubigeo"
_LABEL = re.compile(
    rf"({_CODE_WORD})( .*)?|.* ({_CODE_WORD}|key)|\w*(code|kode|schlussel|kennziffer)|key|[fg]id"
    r"|objectid|sumlev|zip|age (min|max)|unit mult|unnamed 0"
)
_NOTES = re.compile(r"(foot ?)?notes?|notas?|fn|fu(ss)?noten?|anm(erkung(en)?)?")
_COUNTER = re.compile(r"|n|no|nr|num|s no|sl no|lfd nr|lp|row|index|orden|order|serial")
_YEAR_WORDS = {plain(name) for name in PERIOD}
_YEAR_AND = re.compile(r"(\d{4})[\s_.,:-]+(\S.*)|(.*?\S)[\s_.,:-]+(\d{4})")
_COUNT = re.compile(
    r"(pop|pob)(ulation|lacion|olazione)? ?\d*|habitantes|persons|personas|people|mass|total"
    r"|(im|e)?migrants|migrantes|movers|flow|flujo|outflow|count|births|nacimientos|deaths"
    r"|defunciones|hombres|mujeres|males?|females?|men|women"
)


def names_dimension(heading: str) -> bool:
    """Tell whether a column of this name holds labels, even if they look like numbers."""
    return plain(heading) in _DIMENSIONS or bool(_DIMENSION.fullmatch(plain(heading)))


def names_count(heading: str) -> bool:
    """Tell whether a column of this name counts people, so that 5.155 is unlikely to be 5."""
    return bool(_COUNT.fullmatch(plain(heading)))


def names_label(heading: str, numbers: Sequence[str]) -> bool:
    """Tell a heading of codes, years or footnotes, if the column's `numbers` bear it out."""
    name = plain(re.sub(r"(?<=[a-z\d])(?=[A-Z])", " ", heading))
    if _NOTES.fullmatch(name):
        return all(re.fullmatch(r"[\d, ]+", text) for text in numbers)
    if _YEAR_WORDS.intersection(name.split()) and numbers and all(map(parse_period, numbers)):
        return not names_figures(heading)
    return bool(_LABEL.fullmatch(name)) and all(text.isdecimal() for text in numbers)


def names_counter(heading: str) -> bool:
    """Tell whether a column of this name may well number the rows."""
    return bool(_COUNTER.fullmatch(plain(heading)))


def names_figures(heading: str) -> bool:
    """Tell a heading that only figures have: a count, a period, a sex or an age."""
    return names_count(heading) or bool(heading_for([heading], "", []))


def dimensions_of(
    labels: Sequence[str], otherwise: str, taken: Iterable[str]
) -> dict[str, Sequence[str]]:
    """Name the dimension that headings make, or the two if each joins a year to a sex or an age.

    >>> dimensions_of(["2021 Males", "2021 Females"], "column", [])
    {'period': ['2021', '2021'], 'sex': ['Males', 'Females']}
    """
    names = list(taken)
    parts = [found for label in labels if (found := _YEAR_AND.fullmatch(label))]
    years, rest = [x[1] or x[4] for x in parts], [x[2] or x[3] for x in parts]
    is_dated = len(parts) == len(labels) and all(map(parse_period, years))
    if (
        is_dated
        and not all(map(parse_period, labels))
        and heading_for(rest, "", []) in {"sex", "age"}
    ):
        return {unused("period", names): years, heading_for(rest, otherwise, names): rest}
    return {heading_for(labels, otherwise, names): labels}


def heading_for(labels: Iterable[str], otherwise: str, taken: Iterable[str]) -> str:
    """Name a dimension that the file leaves unnamed, after its labels.

    >>> heading_for(["Hombres", "Mujeres"], "row", []), heading_for(["Soria"], "row", ["row"])
    ('sex', 'row_2')
    """
    found = set(labels)
    parts = [label for label in found if parse_sex(label) != "total"]
    if found and all(map(parse_period, found)):
        name = "period"
    elif all(map(parse_sex, parts)) and (parts or any("sex" in plain(each) for each in found)):
        name = "sex"
    elif all(map(parse_age, parts)) and _are_ages(parts):
        name = "age"
    else:
        name = otherwise
    return unused(name, taken)


def unused(name: str, taken: Iterable[str]) -> str:
    """Add a number to a name until it is none of those taken."""
    names = set(taken)
    choices = (name, *(f"{name}_{count}" for count in range(2, len(names) + 3)))
    return next(choice for choice in choices if choice not in names)


def _are_ages(labels: list[str]) -> bool:
    # Bare numbers may as well be codes, unless they start from zero.
    return "0" in labels or not all(label.isdigit() for label in labels)
