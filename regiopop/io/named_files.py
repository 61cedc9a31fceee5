"""Downloading the files to which a study gives a ``url``."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd

from regiopop.errors import InputError
from regiopop.io import tempus
from regiopop.io.download import Downloader, PassingError, notify
from regiopop.io.files import staged_file
from regiopop.io.source import read_bytes
from regiopop.io.toml import read_toml

_PACKED = {".gz", ".bz2", ".xz"}
_MARKUP = {".gml", ".kml", ".xml"}
_QUEUE_WAIT = 30.0
_SHORT_REPLY = 10_000


def download_missing(study: Path, downloader: Downloader, server: str | None) -> pd.DataFrame:
    """Download a study's missing files, and list all that have a url.

    One failure does not stop the others, so that a second try has less to do.
    """
    rows, failures = [], []
    for name, url in _addresses(study).items():
        file = study.parent / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 - it never raises
        is_missing = not os.path.lexists(file)
        try:
            if is_missing:
                _check_inside(file, study)
                notify(f"Downloading {name}...")
                _download(_on_server(url, server), file, downloader)
        except InputError as error:
            failures.append(f"{name}: {error}")
        else:
            rows.append((name, url, is_missing))
    if failures:
        start = f"{len(failures)} of the files of {study} could not be downloaded:"
        end = "Fetch again to get only those, or save them from a browser beside the study."
        raise InputError("\n  ".join([start, *failures]) + f"\n{end}")
    return pd.DataFrame(rows, columns=["file", "url", "downloaded"])


def _addresses(study: Path) -> dict[str, str]:
    addresses: dict[str, str] = {}
    for entry in _entries(read_toml(study)):
        name, url = entry.get("file"), entry["url"]
        if not (isinstance(name, str) and name and isinstance(url, str)):
            raise InputError(
                f"{study}: the url {url!r} must be text, with a file beside it to say where to "
                'keep it, as in file = "births.csv".'
            )
        if addresses.setdefault(name, url) != url:
            raise InputError(f"{study} gives {name} two urls. Give each its own file.")
    if not addresses:
        raise InputError(
            f'{study} gives no file a url. Add url = "https://..." beside each file to download, '
            "or start a study that has them: regiopop init DIR --country PT."
        )
    return addresses


def _entries(document: dict[str, object]) -> Iterator[dict[str, object]]:
    for section in document.values():
        for entry in section if isinstance(section, list) else [section]:
            if isinstance(entry, dict) and "url" in entry:
                yield entry


def _check_inside(file: Path, study: Path) -> None:
    """Keep a study that someone else wrote from putting files anywhere on the disk."""
    with suppress(ValueError):  # A null character in the name.
        if Path(os.path.realpath(file)).is_relative_to(study.parent.resolve()):
            return
    raise InputError("fetch writes only inside the study's folder. Name a file there.")


def _on_server(url: str, server: str | None) -> str:
    """Put a mirror in the place of an address's host.

    >>> _on_server("https://ec.europa.eu/data/births?format=TSV", "http://mirror:8000/")
    'http://mirror:8000/data/births?format=TSV'
    """
    if server is None:
        return url
    try:
        parts = urlsplit(url)
    except ValueError as error:
        raise InputError(f"{url!r} is no web address ({error}).") from error
    return server.rstrip("/") + parts._replace(scheme="", netloc="").geturl()


def _download(url: str, file: Path, downloader: Downloader) -> None:
    with staged_file(file) as staged:
        downloader.save(url, staged, lambda reply: _check_reply(reply, url))


def _check_reply(file: Path, url: str) -> None:
    """Recognise the failures that come with HTTP status 200, and unpack what should be plain."""
    try:
        data = read_bytes(file) if file.stat().st_size else b""
    except InputError as error:
        raise PassingError(str(error).replace(str(file), "the reply").partition(". ")[0]) from error
    start = data[:_SHORT_REPLY].removeprefix(b"\xef\xbb\xbf").strip()
    if start in {b"", b"[]", b"null"}:
        raise InputError(f"{url} sent nothing. Check the address.")
    # Eurostat answers a large request with a ticket, and the same request later with the table.
    if start.startswith(b"<") and b"queued>" in start:
        raise PassingError("Eurostat is still preparing the table", _QUEUE_WAIT)
    if start.startswith(b"<") and file.suffix.lower() not in _MARKUP:
        raise InputError(f"{url} sent a web page in place of the file. Check it, or try later.")
    failure = None
    with suppress(ValueError, RecursionError):
        failure = tempus.failure(json.loads(start.decode(errors="replace")))
    if failure is not None:
        raise InputError(f"{url} answered {failure[:200]!r}. Ask for less, or try later.")
    if file.suffix.lower() not in _PACKED:
        file.write_bytes(data)
