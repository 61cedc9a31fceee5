"""Downloading one address to a file, with a time-out, retries and a size limit."""

import http.client
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from regiopop import __version__
from regiopop.errors import InputError
from regiopop.io.source import MEGABYTE, MOST_BYTES, read_bytes

_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_LONGEST_WAIT = 300.0


class PassingError(Exception):
    """A failure that may be gone after some seconds."""

    def __init__(self, cause: str, wait: float = 2.0) -> None:
        super().__init__(cause)
        self.wait = wait


class AbsentError(InputError):
    """The server has nothing at an address."""


@dataclass(frozen=True)
class Downloader:
    """How to download.

    Attributes
    ----------
    timeout
        Seconds of silence after which an attempt is given up.
    on_progress
        Receives the bytes so far and, if the server tells it, their total.
    """

    timeout: float = 120.0
    retries: int = 3
    max_bytes: int = MOST_BYTES
    on_progress: Callable[[int, int | None], None] = lambda _done, _total: None

    def save(self, url: str, file: Path, check: Callable[[Path], None]) -> None:
        """Download into `file`. `check` raises PassingError if the content says to ask again."""
        if not url.startswith(("https://", "http://")):
            raise InputError(f"{url!r} is no web address: it must start with https:// or http://.")
        for attempt in range(self.retries + 1):
            try:
                self._attempt(url, file)
                check(file)
            except PassingError as error:
                if attempt == self.retries:
                    raise InputError(
                        f"Could not download {url} in {attempt + 1} attempt(s): {error}. "
                        "Check the connection, or try later, perhaps with a longer --timeout."
                    ) from error
                wait = min(error.wait * 2**attempt, _LONGEST_WAIT)
                notify(f"Trying again in {wait:.0f} s: {error}.")
                time.sleep(wait)
            else:
                return

    def _attempt(self, url: str, file: Path) -> None:
        with self._open(url) as reply, file.open("wb") as stream:
            total, done = reply.length, 0
            self._check_size(total or 0, url)
            while chunk := _receive(reply):
                done += len(chunk)
                self._check_size(done, url)
                stream.write(chunk)
                self.on_progress(done, total)
        if total is not None and done < total:
            raise PassingError(f"the reply stopped after {done:,} of {total:,} bytes")
        if done and reply.headers.get("Content-Encoding", "").lower() == "gzip":
            file.write_bytes(read_bytes(file))

    def _open(self, url: str) -> http.client.HTTPResponse:
        headers = {"User-Agent": f"regiopop/{__version__}", "Accept-Encoding": "gzip"}
        try:
            request = urllib.request.Request(url, headers=headers)  # noqa: S310 (scheme checked)
            reply: http.client.HTTPResponse = urllib.request.urlopen(request, timeout=self.timeout)  # noqa: S310
        except urllib.error.HTTPError as error:
            error.close()
            cause = f"the server answered {error.code} {error.reason}"
            if error.code not in _PASSING_STATUSES:
                raise AbsentError(
                    f"{url}: {cause}. Check the table's number or address."
                ) from error
            wait = error.headers.get("Retry-After", "")
            raise PassingError(cause, int(wait[:6]) if wait.isdecimal() else 2) from error
        except (ValueError, http.client.InvalidURL) as error:
            raise InputError(f"{url!r} is no web address ({error}).") from error
        except (OSError, http.client.HTTPException) as error:
            raise PassingError(str(getattr(error, "reason", error))) from error
        return reply

    def _check_size(self, size: int, url: str) -> None:
        if size > self.max_bytes:
            raise InputError(
                f"{url} is larger than the limit of {self.max_bytes / MEGABYTE:,g} MB. "
                "Ask for a part of it: one of INE's tables takes --last, --years and --filter."
            )


def notify(sentence: str) -> None:
    """Tell the user why there is a wait."""
    sys.stderr.write(f"{sentence}\n")


def _receive(reply: http.client.HTTPResponse) -> bytes:
    """Read some bytes. Kept apart from writing them, since a full disk is no passing failure."""
    try:
        return reply.read1(MEGABYTE)
    except (OSError, http.client.HTTPException) as error:
        raise PassingError(f"the reply broke off ({error})") from error
