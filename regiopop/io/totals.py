"""Counting everyone once, in tables that list totals beside their parts.

A `key` numbers the rows from 0, with one number for all that are about the same thing: the same
year and region, say.
"""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regiopop.arrays import Floats, Mask
from regiopop.io.ages import partition
from regiopop.io.labels import distinct, is_total, names_total, parse_sex, plain, spread
from regiopop.io.row_keys import distinct_rows

AgeGroup = tuple[float, float]  # first and last age
_DOUBTFUL = re.compile(r"t|na[ct]ional", re.IGNORECASE)
_FOREIGN = re.compile(r"foreign|e[xs]tran[jg]|exterior|interna[ct]ional|etrang")


def totals_among(labels: pd.Series) -> Mask:
    """Mark the totals of a column. T and National may be real labels, which the others tell.

    >>> [totals_among(pd.Series(each.split()))[0].item() for each in ("T F M", "T B L", "T Total")]
    [True, False, False]
    """
    texts, positions = distinct(labels)
    is_sure = [names_total(text) and not _DOUBTFUL.fullmatch(text) for text in texts]
    if any(compress(texts, is_sure)):
        return np.asarray(spread(is_sure, positions, bool))
    is_sex = all(parse_sex(text) or plain(text) in {"m", "u", "unk", ""} for text in texts)
    is_origin = any(_FOREIGN.search(plain(text)) for text in texts)
    is_likely = [
        sure or (names_total(text) and (is_sex if text in {"T", "t"} else not is_origin))
        for text, sure in zip(texts, is_sure, strict=True)
    ]
    return np.asarray(spread(is_likely, positions, bool))


def prefer_totals(
    key: ArrayLike, labels: pd.DataFrame, values: ArrayLike | None = None
) -> tuple[Mask, list[str]]:
    """Mark the rows to keep: of those that share a key, the total if there is one, and else all.

    `labels` holds the columns that may split a figure, such as nationality. Those in which a total
    displaced its parts are returned too. With `values`, a label such as T is a total only if it
    stands among sexes, or the others add up to it.

    >>> labels = pd.DataFrame({"born": ["Total", "abroad", "here", "abroad"]})
    >>> prefer_totals([0, 0, 1, 1], labels)
    (array([ True, False,  True,  True]), ['born'])
    """
    key = np.asarray(key, dtype=int)
    is_kept, used = np.ones(len(key), dtype=bool), []
    for name in labels:
        if name.endswith("_end") and f"{name.removesuffix('_end')}_start" in labels:
            continue  # a blank there is an open class, and the start tells the total
        total = is_total(labels[name]).to_numpy() & is_kept
        if values is not None and total.any():
            sure = totals_among(labels[name]) & is_kept
            figures = np.nan_to_num(np.asarray(values, dtype=float)) * is_kept
            whole, rest = (np.bincount(key, figures * rows) for rows in (total, ~total))
            parts = np.bincount(key, is_kept & ~total)
            is_sum = np.isclose(whole, rest, rtol=0.02)[(whole != 0) & (parts > 1)]
            total = total if not sure.any() and 2 * is_sum.sum() > len(is_sum) else sure
        is_part = is_kept & ~total & (np.bincount(key, total)[key] > 0)
        if is_part.any():
            is_kept &= ~is_part
            used.append(name)
    return is_kept, used


def sum_parts(key: ArrayLike, values: ArrayLike) -> tuple[Mask, Floats]:
    """Mark the first row of each key, and give its sum. One missing part makes a sum missing.

    >>> sum_parts([0, 1, 0, 1], [2, 5, 3, np.nan])
    (array([ True,  True, False, False]), array([ 5., nan]))
    """
    key = np.asarray(key, dtype=int)
    is_first = ~pd.Index(key).duplicated()
    sums = np.bincount(key, np.asarray(values, dtype=float)).astype(float)
    return is_first, sums[key[is_first]]


def finest_ages(
    has_figure: Mask, groups: Sequence[AgeGroup], youngest: float = 0
) -> tuple[Mask, Floats]:
    """Choose, among age groups that may overlap, the finest that count everyone once.

    `has_figure` has a row for each population (a region in a year, say) and a column for each of
    `groups`. Returns the groups chosen, in that shape, and the first age that each row leaves out.

    >>> inf = np.inf
    >>> finest_ages(np.ones((1, 4), dtype=bool), [(0, 84), (85, inf), (85, 89), (90, inf)])
    (array([[ True, False,  True,  True]]), array([inf]))
    """
    packed, pattern = distinct_rows(pd.DataFrame(np.packbits(has_figure, axis=1)))
    patterns = np.unpackbits(packed.to_numpy(), axis=1)
    covers = [partition(compress(groups, each)) for each in patterns]
    is_chosen = np.array([[group in cover for group in groups] for cover in covers], dtype=bool)
    uncovered = np.array([first_uncovered(cover, youngest) for cover in covers], dtype=float)
    return is_chosen[pattern], uncovered[pattern]


def first_uncovered(groups: Sequence[AgeGroup], youngest: float = 0) -> float:
    """Find the first age that groups in order leave out, which is inf if there is none.

    >>> first_uncovered([(0, 4), (10, np.inf)]), first_uncovered([(0, 4), (5, np.inf)])
    (5, inf)
    """
    for start, end in groups:
        if start != youngest:
            break
        youngest = end + 1
    return youngest
