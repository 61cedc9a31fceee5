"""`regiopop.fetch`, and INE's service: whole tables as CSV files, and parts through its API."""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any
from urllib.parse import parse_qsl, urlencode

import pandas as pd

from regiopop.errors import InputError, several, unknown
from regiopop.io import headings, tempus
from regiopop.io.columns import Columns
from regiopop.io.download import AbsentError, Downloader, PassingError, notify
from regiopop.io.labels import plain, split_code
from regiopop.io.named_files import download_missing
from regiopop.io.periods import parse_periods
from regiopop.io.reader import read_columns
from regiopop.io.source import MEGABYTE, read_bytes, to_utf8
from regiopop.io.writing import check_csv_name, save_table
from regiopop.progress import notebook_progress

API_SERVER = "https://servicios.ine.es"
FILE_SERVER = "https://www.ine.es"
_Object = dict[str, Any]
_BUSY_WAIT = 30.0
_SHORT_REPLY = 10_000
# Where the whole file is, for each of INE's three kinds of table.
_FILES = {
    "t": "jaxiT3/files/t/es/csv_bdsc/{}.csv",
    "tpx": "jaxi/files/tpx/es/csv_bdsc/{}.csv",
    "px": "jaxi/files/_px/es/csv_bdsc/{}.csv_bdsc?nocab=1",
}


def fetch(  # noqa: PLR0913
    table: int | str | Path,
    *,
    out: str | Path | None = None,
    last: int | None = None,
    years: int | Iterable[int] | None = None,
    filter: str | Iterable[str] | None = None,  # noqa: A002 (the name of the command's option)
    list: bool = False,  # noqa: A002
    timeout: float = 120,
    retries: int = 3,
    max_mb: int = 1000,
    server: str | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> pd.DataFrame:
    """Download the files of a study, or one of the tables of INE, Spain's statistical office.

    A study's files are saved beside it as they come, and those already there are kept. The reason
    for any wait is printed on standard error. This function has been tested against a local server
    that replays recorded files, and not against the live services.

    Parameters
    ----------
    table
        A study file or its folder. Or one of INE's tables: the number that follows ``t=`` or
        ``tpx=`` in the address of its page, a path such as ``"t20/e245/p08/l0/01001.px"``, or the
        whole address. `out`, `last`, `years`, `filter` and `list` are only for INE's tables.
    out
        A CSV file in which to write the table too. By default nothing is written.
    last
        Keep only this many periods, the latest.
    years
        Keep only these years, such as ``range(2020, 2025)``. It cannot be given with `last`.
    filter
        Keep only these values of a dimension. Each is ``"DIMENSION=VALUE"``, with a name or INE's
        code as the value, or the service's own numbers, such as ``"115:29"``.
    list
        Return the values that `filter` can take, in place of the table, and write nothing.
    timeout
        The seconds of silence after which an attempt is given up.
    retries
        How many more attempts to make after a broken or busy reply.
    max_mb
        Refuse a download of more megabytes than this.
    server
        The address of a mirror, with the same paths, to ask in place of the publisher.
    progress
        A function to call with the bytes received so far and their total, which is None if the
        server does not tell it. By default a notebook shows a bar.

    Returns
    -------
    pandas.DataFrame
        A column of text for each dimension, and ``value``, as `read_table` gives. With `list`,
        the columns are ``dimension``, ``name``, ``code`` and ``key`` (the service's own numbers).
        For a study, they are ``file``, ``url`` and ``downloaded`` (false if it was already there).

    Raises
    ------
    InputError
        If an argument is wrong or the download fails. An earlier `out` is then left as it was.

    Examples
    --------
    >>> import regiopop
    >>> files = regiopop.fetch("pt/study.toml")  # doctest: +SKIP
    >>> births = regiopop.fetch(6506, out="births.csv")  # doctest: +SKIP
    >>> soria = regiopop.fetch(56947, last=4, filter="Provincias=Soria")  # doctest: +SKIP
    """
    study = study_named(table)
    of_a_table = {"out": out, "last": last, "years": years, "filter": filter, "list": list or None}
    if study and (idle := [name for name, value in of_a_table.items() if value is not None]):
        raise InputError(
            f"--{idle[0]} is for one of INE's tables. A study's files come whole, and are kept "
            "beside it: remove it."
        )
    file = None if out is None else Path(out).expanduser()
    if file is not None:
        check_csv_name(file)
    wanted = [] if years is None else several(years, "years")
    filters = [] if filter is None else [str(each) for each in several(filter, "filter")]
    _check_options(last, wanted, timeout, retries, max_mb)
    try:
        with (
            TemporaryDirectory(prefix="regiopop-") as folder,
            notebook_progress("Downloading") as bar,
        ):
            progress = progress or (lambda done, total: bar(done / total) if total else None)
            downloader = Downloader(timeout, retries, max_mb * MEGABYTE, progress)
            if study:
                return download_missing(study, downloader, server)
            source = IneTable(*identify(str(table)), Path(folder), downloader, server)
            if list:
                return source.choices()
            frame = source.read(last=last, years=wanted, filters=filters)
    except OSError as error:
        raise InputError(
            f"Cannot keep the download in {gettempdir()}: {error.strerror}. "
            "Free some space there, or name another folder in TMPDIR."
        ) from error
    if file is not None:
        save_table(frame, file)
    return frame


def study_named(table: object) -> Path | None:
    """Give the study file that is meant, or None for one of INE's tables."""
    if isinstance(table, Integral) or str(table).isdecimal():
        return None
    path = Path(os.path.expanduser(str(table)))  # noqa: PTH111 - it never raises
    if os.path.isdir(path):  # noqa: PTH112 - nor does this
        return path / "study.toml"
    return path if path.suffix.lower() == ".toml" else None


def identify(text: str) -> tuple[str, tuple[str, ...]]:
    """Give a table's id, and the kinds that it may be of.

    >>> identify("55249"), identify("tpx=55249")
    (('55249', ('t', 'tpx')), ('55249', ('tpx',)))
    >>> identify("https://www.ine.es/jaxi/Tabla.htm?path=/t20/e245/p08/l0/&file=01001.px&L=0")
    ('t20/e245/p08/l0/01001.px', ('px',))
    """
    query = dict(parse_qsl(text.partition("#")[0].rpartition("?")[2]))
    kinds = tuple(kind for kind in ("t", "tpx") if kind in query)
    if re.fullmatch(r"[0-9]{1,9}", number := query[kinds[0]] if kinds else text):
        return number, kinds[:1] or ("t", "tpx")
    path = f"{query.get('path', '').rstrip('/')}/{query['file']}" if "file" in query else text
    if re.fullmatch(r"/?([\w-]+/)+[\w-]+\.px", path, re.ASCII):
        return path.lstrip("/"), ("px",)
    raise InputError(
        f"{text!r} is neither a study nor one of INE's tables. Give a study.toml, the number that "
        "follows t= or tpx= in the address of a table's page (such as 56945), or that whole "
        "address between quotation marks."
    )


def _check_options(
    last: object, years: Sequence[object], timeout: object, retries: object, max_mb: object
) -> None:
    whole = [("retries", retries, 0, 20), ("max_mb", max_mb, 1, 1000)]
    whole += [("Each of years", year, 1000, 9999) for year in years]
    for name, value, low, high in whole:
        if not (isinstance(value, Integral) and low <= int(value) <= high):
            raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    if last is not None and not (isinstance(last, Integral) and int(last) >= 1):
        raise InputError(f"last must be a number of periods, 1 or more, not {last!r}.")
    if not (isinstance(timeout, Real) and 0 < float(timeout) <= 3600):
        raise InputError(f"timeout must be over 0 and at most 3600 seconds, not {timeout!r}.")


class TooLargeError(InputError):
    """The API will not send so much at once."""


@dataclass(frozen=True)
class IneTable:
    """One of INE's tables. Replies are kept in `folder`; `server` stands in for INE's two."""

    number: str
    kinds: tuple[str, ...]
    folder: Path
    downloader: Downloader
    server: str | None = None

    def read(
        self, *, last: int | None = None, years: Sequence[int] = (), filters: Iterable[str] = ()
    ) -> pd.DataFrame:
        """Download the table, or its `last` periods, some `years` or some values, tidy."""
        if last and years:
            raise InputError("Give --last or --years, not both.")
        query = [("tv", key) for key in self._keys(list(filters))]
        has_filters = bool(query)
        if last:
            query.append(("nult", str(last)))
        if years:
            query.append(("date", f"{min(years)}0101:{max(years)}1231"))
        try:
            table = self._part(query) if query else self._whole()
        except TooLargeError:
            if has_filters or not query:
                raise
            notify("Too large for INE's API: taking the whole file to cut it.")
            table = _last_periods(self._whole(), last)
        except AbsentError:
            if has_filters or not query or "t" in self.kinds:
                raise
            notify("INE's API lacks this table: taking the whole file to cut it.")
            table = _last_periods(self._whole(), last)
        return _in_years(table, years).to_frame()

    def choices(self) -> pd.DataFrame:
        """List the values of each dimension, with the ``variable:value`` that asks for each."""
        try:
            groups = []
            if "t" in self.kinds:
                with suppress(AbsentError):  # Only a table of the kind t has groups.
                    groups = self._list(f"GRUPOS_TABLA/{self.number}")
            values = self._values_of_groups(groups) if groups else self._values_of_series()
            rows = dict.fromkeys(
                (dimension.strip(), value["Nombre"].strip(), value.get("Codigo") or "", key)
                for dimension, value, key in values
            )
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"INE's list of filters for table {self.number} is not as expected ({error!r}). "
                "Filter by INE's own numbers, as in --filter 115:29, or take the whole table."
            ) from error
        return pd.DataFrame(list(rows), columns=["dimension", "name", "code", "key"])

    def _values_of_groups(self, groups: list[_Object]) -> Iterator[tuple[str, _Object, str]]:
        for group in groups:
            for value in self._list(f"VALORES_GRUPOSTABLA/{self.number}/{int(group['Id'])}"):
                yield group["Nombre"], value, f"{_variable(value)}:{value['Id']}"

    def _values_of_series(self) -> Iterator[tuple[str, _Object, str]]:
        """Gather the values of a px or tpx table. They go by code, or by id where they have one."""
        for series in self._list(f"SERIES_TABLA/{self.number}?tip=M"):
            for value in series["MetaData"]:
                variable = value["Variable"]
                if variable.get("Id") and value.get("Id"):
                    key = f"{variable['Id']}~id:{value['Id']}~id"
                else:
                    key = f"{variable['Codigo']}:{value['Codigo']}"
                yield variable["Nombre"], value, key

    def _keys(self, filters: list[str]) -> list[str]:
        """Turn filters such as ``Provincias=Madrid`` into the API's ``115:29``."""
        keys = [text for text in filters if re.fullmatch(r"[\w~]+:[\w~-]*", text)]
        named = [text for text in filters if text not in keys]
        if wrong := [text for text in named if "=" not in text]:
            raise InputError(
                f"--filter {wrong[0]!r} must be DIMENSION=VALUE, such as Provincias=Soria. "
                "--list shows them all."
            )
        choices = self.choices() if named else pd.DataFrame()
        return keys + [_key(choices, *text.split("=", 1)) for text in named]

    def _whole(self) -> Columns:
        failures = []
        for kind in self.kinds:
            path = _FILES[kind].format(self.number.removesuffix(".px"))
            try:
                file = self._save(self.server or FILE_SERVER, path)
            except InputError as error:
                failures.append(str(error))
                if not isinstance(error, AbsentError):
                    break
            else:
                return read_columns(file).tidy()
        raise InputError("\nAs a tpx table: ".join(dict.fromkeys(failures)))

    def _part(self, query: list[tuple[str, str]]) -> Columns:
        parameters = urlencode([("tip", "AM"), *query], safe=":")
        return read_columns(self._ask(f"DATOS_TABLA/{self.number}?{parameters}"))

    def _list(self, path: str) -> list[_Object]:
        file = self._ask(path)
        return list(json.loads(to_utf8(read_bytes(file), file)))

    def _ask(self, path: str) -> Path:
        return self._save(self.server or API_SERVER, f"wstempus/js/ES/{path}")

    def _save(self, server: str, path: str) -> Path:
        file = self.folder / f"INE table {self.number.rpartition('/')[2].removesuffix('.px')}"
        self.downloader.save(f"{server.rstrip('/')}/{path}", file, self._check)
        return file

    def _check(self, file: Path) -> None:
        """Recognise the failures that come with HTTP status 200."""
        data = read_bytes(file) if file.stat().st_size else b""
        text = to_utf8(data, file).decode().strip() if len(data) < _SHORT_REPLY else None
        if text in {"", "[]", "null"}:
            raise AbsentError(
                f"INE sent nothing for table {self.number}. Check its number, and that it has the "
                "years and values asked for."
            )
        if data[:200].lstrip().startswith(b"<"):
            raise AbsentError(
                f"INE sent a web page in place of table {self.number}. Check its number, or try "
                "later."
            )
        try:
            failure = tempus.failure(json.loads(text)) if text else None
        except (ValueError, RecursionError):
            return
        if failure is None:
            return
        if "en proceso" in plain(failure):
            raise PassingError("INE is still preparing the table", _BUSY_WAIT)
        if "volumen" in plain(failure):
            raise TooLargeError(
                f"INE will not send so much of table {self.number} at once. Narrow it with more "
                "of --filter, --last or --years, or give none of them to take the whole file."
            )
        raise InputError(f"INE refused table {self.number}: {failure[:200]!r}.")


def _variable(value: _Object) -> int:
    """Return the id of a value's variable, which replies have spelt in three ways."""
    return int(value.get("FK_Variable") or value.get("Fk_Variable") or value["Variable"]["Id"])


def _key(table: pd.DataFrame, dimension: str, value: str) -> str:
    dimensions = table["dimension"].unique()
    names = [name for name in dimensions if plain(name) == plain(dimension)]
    if not names:
        raise unknown("dimension", dimension, dimensions)
    choices: list[Any] = list(table[table["dimension"] == names[0]].itertuples())
    code, name = split_code(value)
    found = (
        [each for each in choices if plain(each.name) == plain(value)]
        or [each for each in choices if (each.code, plain(each.name)) == (code, plain(name))]
        or [each for each in choices if each.code and each.code == value.strip()]
    )
    if not found:
        raise unknown(f"value of {names[0]}", value, [each.name for each in choices])
    if len(found) > 1:
        options = " or ".join(f"--filter {each.key} ({each.code} {each.name})" for each in found)
        raise InputError(f"{dimension}={value} fits several values. Use {options}.")
    return str(found[0].key)


def _periods(table: Columns) -> pd.DataFrame:
    return parse_periods(table.text(table.require(*headings.PERIOD)), table.file.name)


def _last_periods(table: Columns, last: int | None) -> Columns:
    if not last:
        return table
    periods = _periods(table)
    order = (periods["year"] * 13 + periods["month"]).rank(method="dense", ascending=False)
    return replace(table, cells=table.cells[order.to_numpy() <= last])


def _in_years(table: Columns, years: Sequence[int]) -> Columns:
    if not years:
        return table
    found = _periods(table)["year"]
    if not found.isin(years).any():
        raise InputError(
            f"{table.file.name} runs from {found.min()} to {found.max()}. Mend --years."
        )
    return replace(table, cells=table.cells[found.isin(years).to_numpy()])
