"""Age groups of a table: what bare ages stand for, and what is left out."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

AgeGroup = tuple[float, float]  # first and last age

# A list of bare ages that ends sooner was more likely cut short than closed with an open group.
LEAST_UNMARKED_OPEN_AGE = 75


def widen_starts(groups: Sequence[AgeGroup]) -> list[AgeGroup]:
    """Read bare ages such as 0, 5, 10... or 0, 1, 5, 10... as the starts of their groups.

    >>> widen_starts([(0, 0), (5, 5), (1, 1), (10, 10), (15, 15), (20, inf)])
    [(0, 0), (5, 9), (1, 4), (10, 14), (15, 19), (20, inf)]
    """
    starts = sorted({start for start, _ in groups})
    steps = {later - earlier for earlier, later in pairwise(s for s in starts if s != 1)}
    if len(starts) < 4 or steps not in ({5}, {10}):
        return list(groups)
    if any(end not in (start, inf) for start, end in groups):
        return list(groups)
    following = dict(pairwise([*starts, starts[-1] + steps.pop()]))
    return [(start, end if end == inf else following[start] - 1) for start, end in groups]


def first_uncovered(groups: Sequence[AgeGroup], youngest: float = 0) -> float:
    """Find the first age that groups in order leave out, which is inf if there is none.

    >>> first_uncovered([(0, 4), (10, inf)]), first_uncovered([(0, 4), (5, inf)])
    (5, inf)
    """
    for start, end in groups:
        if start != youngest:
            break
        youngest = end + 1
    return youngest


def age_label(start: float, end: float) -> str:
    """Write an age group for a message.

    >>> age_label(0, 0), age_label(5, 9), age_label(85, inf)
    ('0', '5-9', '85+')
    """
    if end == inf:
        return f"{start:.0f}+"
    return f"{start:.0f}" if start == end else f"{start:.0f}-{end:.0f}"
