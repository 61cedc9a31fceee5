"""A file's bytes, unpacked within stated limits, and its text in whatever encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import IO

from regiopop.errors import InputError, listed

MEGABYTE = 1_000_000
MOST_BYTES = 1000 * MEGABYTE
"""The most that a file may hold, on disk and unpacked."""
MOST_CELLS = 100_000_000
"""The most cells (rows times columns) that a table may have."""

_PACKED = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_WESTERN = ("cp1252", "cp850", "mac_roman")
_ACCENTED = "áéíóúñüçàèìòùâêôãõäößï"
# A byte that stands where a letter would. One between digits, or before a capital, is a dash;
# one in d'eau or Hawke's is an apostrophe.
_IN_WORD = re.compile(
    rb"[\x80-\xff](?<!\b[dlDL]\x92)(?!(?<=\x92)s\b)"
    rb"(?:(?=[a-z])(?<!\d.)|(?<=[a-z].)(?![A-Z\d])|(?<=[A-Z].)|(?<![a-z\d].)(?=[A-Z]{2}))"
)
# Other scripts make whole words of bytes that Western text has only among plain letters.
_OTHER_SCRIPT = re.compile(
    rb"[\xa1-\xff]{5}|(?<![A-Za-z])(?:[\xc0-\xff]{3}|([\x81-\xff])(?!\1\1\1)[\x81-\xff]{3})(?![A-Za-z])"
)
# What Polish and Slovak letters turn into.
_SIGN_IN_WORD = re.compile(r"[a-zA-Z][³¹¾¿][a-z]|£[aeouóê]")
# What Czech, Hungarian, Romanian and Turkish letters turn into, and letters that they never do.
_DOUBTFUL_WORD = re.compile(r"\b\w*(?:[øØèÈìòùýÝþÞðõû]|[a-zA-Z]º[a-z])\w*")
_SURELY_WESTERN = re.compile("[ñàêãåæô]")
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def check_file(file: Path, most: int = MOST_BYTES) -> None:
    """Refuse a file that is absent, a folder, empty or too large."""
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file in it.")
        size = file.stat().st_size
    except FileNotFoundError:
        raise InputError(f"There is no file {file}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"Cannot open {file}: {error.strerror}.") from error
    _check_size(file, size, most)


def read_bytes(file: Path, most: int = MOST_BYTES) -> bytes:
    """Return a file's content, unpacked if it is gzip, bzip2 or xz, whatever its name."""
    check_file(file, most)
    try:
        with file.open("rb") as stream:
            data = _read_within(stream, file, most)
        for mark, unpack in _PACKED.items():
            if data.startswith(mark):
                if unpack is gzip.open and file.stat().st_size > 18:
                    _check_declared_size(data, file, most)
                with unpack(io.BytesIO(data)) as unpacked:  # type: ignore[operator]
                    return _read_within(unpacked, file, most)
    except PermissionError as error:
        raise InputError(f"Cannot open {file}: {error.strerror}.") from error
    except DAMAGE as error:
        raise damaged(file, error) from error
    return data


def zip_members(data: bytes, file: Path) -> list[str]:
    """List the files of a zip archive or workbook, refusing one that unpacks past the limit."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except DAMAGE as error:
        raise damaged(file, error) from error
    _check_size(file, sum(member.file_size for member in members), MOST_BYTES)
    names = (member.filename for member in members if not member.is_dir())
    return [name for name in names if not name.startswith(("__MACOSX", "."))]


def unzip(data: bytes, file: Path) -> bytes:
    """Return the one file of a zip archive."""
    names = zip_members(data, file)
    if len(names) != 1:
        raise InputError(
            f"{file} holds {len(names)} files ({listed(names)}). Unpack it and name one of them."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(names[0]) as stream:
            return _read_within(stream, file, MOST_BYTES)
    except DAMAGE as error:
        raise damaged(file, error) from error


def damaged(file: Path, cause: object) -> InputError:
    """Build the error for a file that is not whole."""
    return InputError(f"{file} is damaged or cut short ({cause}). Download or save it again.")


def check_cells(cells: int, file: Path, most: int = MOST_CELLS) -> None:
    """Refuse a table of more cells than the limit, before it is built."""
    if cells > most:
        raise InputError(
            f"{file} makes a table of {cells:,} cells; the limit is {most:,}. "
            "Keep fewer periods or regions, and remove any stray cell far from the table."
        )


def to_utf8(data: bytes, file: Path, encoding: str | None = None) -> bytes:
    """Recode text as UTF-8 with no byte-order mark, its lines ending in LF or CRLF.

    With no mark and no `encoding`, what is not UTF-8 or UTF-16 is taken as Western European.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    encoding = encoding or _wide_encoding(data[:2000])
    try:
        if encoding is not None:
            data = data.decode(encoding).encode()
        elif not data.isascii():
            data = _guess_text(data, file).encode()
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(
            f"{file} is not all in {encoding} ({error}). Save it again as UTF-8."
        ) from error
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    data = data.rstrip(b"\0\x1a")
    if b"\0" in data:
        raise InputError(f"{file} is not text, nor a workbook. Save it as CSV or xlsx.")
    if b"\r\r\n" in data[:10_000]:
        data = data.replace(b"\r\r\n", b"\n")
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def encoding_notes(data: bytes, recoded: bytes) -> tuple[str, ...]:
    """Warn if text that `to_utf8` took for Western European has only accents that may be others."""
    lines = recoded[:200_000].rpartition(b"\n")[0].decode().splitlines()
    text = "\n".join(line for line in lines if not line.isascii())
    word = None if _SURELY_WESTERN.search(text) else _DOUBTFUL_WORD.search(text)
    # Unicode shows in the file's bytes as they stand, or by its zeros.
    if word is None or word[0].encode() in data or b"\0" in data[:2000]:
        return ()
    note = (
        f"The text is taken for Western European, which gives {word[0]!r}. If that is wrong, name "
        "the encoding (--encoding, or encoding in a study): cp1250 is Central European, and cp1254 "
        "Turkish."
    )
    return (note,)


def _wide_encoding(start: bytes) -> str | None:
    """Recognise UTF-16 without its mark, by the zero in every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess_text(data: bytes, file: Path) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        offset = error.start
    if b"\0" not in data and re.search(rb"\xc3(?<=[A-Za-z].)[\xa0-\xbc][a-z]", data):
        line = data.count(b"\n", 0, offset) + 1
        raise InputError(
            f"{file} mixes UTF-8 with another encoding, first in line {line}. "
            "Type that line's accents again and save it as UTF-8."
        )
    # Windows, DOS or old Macintosh: the right one turns the most bytes into usual letters.
    high = b"".join(found[0] for found in islice(_IN_WORD.finditer(data), 100_000))

    def letters(encoding: str) -> float:
        text = high.decode(encoding, "replace")
        capitals = sum(map(text.count, "ÁÉÍÓÚÑÜÀÈ"))
        return (sum(map(text.count, _ACCENTED)) + capitals) * (2 if encoding == "cp1252" else 1)

    text = data.decode(max(_WESTERN, key=letters), "replace")
    odd = _OTHER_SCRIPT.search(data, 0, 200_000) or _SIGN_IN_WORD.search(text, 0, 200_000)
    if odd and b"\0" not in data:
        line = data.count(b"\n", 0, odd.start()) + 1
        raise InputError(
            f"{file}, line {line}: the text is neither in Unicode nor in a Western European "
            "encoding. Save it as UTF-8 or, for a table, name its encoding (--encoding, or "
            "encoding in a study)."
        )
    return text


def _read_within(stream: IO[bytes], file: Path, most: int) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(16 * MEGABYTE):
        content.write(chunk)
        _check_size(file, content.tell(), most)
    return content.getvalue()


def _check_declared_size(data: bytes, file: Path, most: int) -> None:
    """Refuse at once a gzip file whose last four bytes, its unpacked size, are past the limit."""
    declared = int.from_bytes(data[-4:], "little")
    if most < declared <= 1032 * len(data):  # gzip packs no tighter than that
        raise InputError(
            f"{file} is cut short, or unpacks to more than the limit of {most // MEGABYTE:,} MB. "
            "Download it again, with fewer periods or regions if it is that large."
        )


def _check_size(file: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{file} holds more than the limit of {most // MEGABYTE:,} MB. "
            "Check that it is the right file, or keep only the part that you need."
        )
