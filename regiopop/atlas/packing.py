"""Arrays of numbers as few bytes. script/data.js reads them back."""

import base64
import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Two rounds of differences and a sign add three bits; JavaScript's integers end at 2**53.
_LARGEST = 2.0**49


@dataclass(frozen=True)
class Packed:
    """One array: what is needed to read it, and its compressed bytes."""

    header: dict[str, Any]
    content: bytes


def pack(values: ArrayLike, decimals: int = 0, *, spare: bool = False) -> Packed:
    """Round an array whose last axis is the year, and compress it without further loss.

    Series are smooth, so their first or second differences are small. These are made unsigned
    (0, -1, 1, -2 become 0, 1, 2, 3) and written one byte plane after another, then one bit for
    each missing value. With `spare`, one more decimal is kept, and it is never a 5: rounding that
    again gives what rounding the exact value would.
    """
    numbers = np.asarray(values, dtype=np.float64)
    missing = ~np.isfinite(numbers)
    numbers = np.where(missing, 0.0, numbers)
    largest = np.abs(numbers).max(initial=0.0)
    decimals += spare
    while largest * 10.0**decimals > _LARGEST:
        decimals -= 1
    scaled = numbers * 10.0**decimals
    whole = np.rint(scaled).astype(np.int64)
    if spare:
        whole += (whole % 10 == 5) * np.where(np.rint(scaled / 10) * 10 > whole, 1, -1)
    first = np.diff(whole, prepend=0)
    second = np.diff(first, prepend=0)
    order = 2 if np.abs(second[..., 2:]).sum() < np.abs(first[..., 2:]).sum() else 1
    steps = (second if order == 2 else first).ravel()
    unsigned = ((steps << 1) ^ (steps >> 63)).astype("<u8")
    width = (int(unsigned.max(initial=0)).bit_length() + 7) // 8
    planes = unsigned.view(np.uint8).reshape(-1, 8).T[:width]
    # Looking for runs alone is several times faster than the default, and as small on these.
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    content = compressor.compress(planes.tobytes() + np.packbits(missing).tobytes())
    header = {"shape": numbers.shape, "decimals": decimals, "order": order, "width": width}
    return Packed(header, content + compressor.flush())


def size(arrays: dict[str, Packed]) -> int:
    """Count the characters that the arrays take in the page."""
    return sum(len(array.content) for array in arrays.values()) * 4 // 3


def bundle(description: dict[str, Any], arrays: dict[str, Packed]) -> str:
    """Join a description and its arrays as base64, which neither HTML nor Jinja can misread."""
    headers = {key: {**array.header, "bytes": len(array.content)} for key, array in arrays.items()}
    text = json.dumps({**description, "arrays": list(headers.items())}, allow_nan=False)
    head = zlib.compress(text.encode())
    parts = [len(head).to_bytes(4, "big"), head, *(array.content for array in arrays.values())]
    return base64.b64encode(b"".join(parts)).decode()
