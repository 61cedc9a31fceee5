"""INE's download service: whole tables as CSV files, and parts of them through its JSON API."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import pandas as pd

from regiopop.errors import InputError, unknown
from regiopop.io import headings, tempus
from regiopop.io.columns import Columns
from regiopop.io.download import Downloader, PassingError
from regiopop.io.labels import plain, split_code
from regiopop.io.periods import parse_periods
from regiopop.io.reader import read_columns
from regiopop.io.source import read_bytes, to_utf8

API_SERVER = "https://servicios.ine.es"
FILE_SERVER = "https://www.ine.es"
_BUSY_WAIT = 30.0
_SHORT_REPLY = 10_000


class TooLargeError(InputError):
    """The API will not send so much at once."""


@dataclass(frozen=True)
class Choice:
    """One value of a table's dimension, and the ``variable:value`` that asks the API for it."""

    name: str
    code: str
    key: str


@dataclass(frozen=True)
class IneTable:
    """One of INE's tables. Replies are kept in `folder`; `server` stands in for INE's two."""

    number: str
    folder: Path
    downloader: Downloader
    server: str | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[0-9]{1,9}", self.number):
            raise InputError(
                f"{self.number!r} is not the number of an INE table. It follows t= in the address "
                "of the table's page, such as 56945."
            )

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
            self.downloader.on_notice("Too large for INE's API: taking the whole file to cut it.")
            table = _last_periods(self._whole(), last)
        return _in_years(table, years).to_frame()

    def choices(self) -> dict[str, list[Choice]]:
        """Return the values that each dimension can be filtered by."""
        try:
            return {
                group["Nombre"].strip(): [
                    Choice(
                        value["Nombre"].strip(),
                        value.get("Codigo") or "",
                        f"{_variable(value)}:{value['Id']}",
                    )
                    for value in self._list(f"VALORES_GRUPOSTABLA/{self.number}/{int(group['Id'])}")
                ]
                for group in self._list(f"GRUPOS_TABLA/{self.number}")
            }
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"INE's list of filters for table {self.number} is not as expected ({error!r}). "
                "Filter by INE's own numbers, as in --filter 115:29, or take the whole table."
            ) from error

    def _keys(self, filters: list[str]) -> list[str]:
        """Turn filters such as ``Provincias=Madrid`` into the API's ``115:29``."""
        keys = [text for text in filters if re.fullmatch(r"[0-9]+:[0-9]*", text)]
        named = [text for text in filters if text not in keys]
        if wrong := [text for text in named if "=" not in text]:
            raise InputError(
                f"--filter {wrong[0]!r} must be DIMENSION=VALUE, such as Provincias=Soria. "
                "--list shows them all."
            )
        dimensions = self.choices() if named else {}
        return keys + [_key(dimensions, *text.split("=", 1)) for text in named]

    def _whole(self) -> Columns:
        path = f"jaxiT3/files/t/es/csv_bdsc/{self.number}.csv"
        return read_columns(self._save(self.server or FILE_SERVER, path)).tidy()

    def _part(self, query: list[tuple[str, str]]) -> Columns:
        parameters = urlencode([("tip", "AM"), *query], safe=":")
        return read_columns(self._ask(f"DATOS_TABLA/{self.number}?{parameters}"))

    def _list(self, path: str) -> list[dict[str, Any]]:
        file = self._ask(path)
        return list(json.loads(to_utf8(read_bytes(file), file)))

    def _ask(self, path: str) -> Path:
        return self._save(self.server or API_SERVER, f"wstempus/js/ES/{path}")

    def _save(self, server: str, path: str) -> Path:
        file = self.folder / f"INE table {self.number}"
        self.downloader.save(f"{server.rstrip('/')}/{path}", file, self._check)
        return file

    def _check(self, file: Path) -> None:
        """Recognise the failures that come with HTTP status 200."""
        data = read_bytes(file)
        text = to_utf8(data, file).decode().strip() if len(data) < _SHORT_REPLY else None
        if text in {"", "[]", "null"}:
            raise InputError(
                f"INE sent nothing for table {self.number}. Check its number, and that it has the "
                "years and values asked for."
            )
        if data[:200].lstrip().startswith(b"<"):
            raise InputError(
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


def _variable(value: dict[str, Any]) -> int:
    """Return the id of a value's variable, which replies have spelt in three ways."""
    return int(value.get("FK_Variable") or value.get("Fk_Variable") or value["Variable"]["Id"])


def _key(dimensions: dict[str, list[Choice]], dimension: str, value: str) -> str:
    names = [name for name in dimensions if plain(name) == plain(dimension)]
    if not names:
        raise unknown("dimension", dimension, dimensions)
    choices = dimensions[names[0]]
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
    return found[0].key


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
