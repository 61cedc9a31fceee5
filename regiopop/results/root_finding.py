"""Finding where a costly function is zero, with no bracket to start from."""

import math
from collections.abc import Callable

from regiopop.errors import InputError

_MOST_TRIALS = 25
_HALVINGS = 30


def find_root(
    miss: Callable[[float], float],
    start: float,
    tolerance: float,
    is_allowed: Callable[[float], bool],
) -> float:
    """Give a round value whose `miss` is within `tolerance` of zero, or else the nearest tried.

    It is the secant method, kept within what `is_allowed` and within the bracket once there is one.
    SciPy's methods need that bracket first, and stop on the value and not on the miss.

    >>> round(find_root(lambda x: x**2 - 2, 1, 1e-3, lambda x: x >= 0), 3)
    1.414
    >>> find_root(lambda x: x + 1, 1, 1e-3, lambda x: x >= 0)
    0.0
    """
    misses = {start: miss(start)}
    step = max(abs(start), 1) / 10
    trial = start + step if is_allowed(start + step) else start - step
    for _ in range(_MOST_TRIALS):
        best = min(misses, key=lambda value: abs(misses[value]))
        if abs(misses[best]) <= tolerance:
            break
        trial = _nearest_allowed(trial, best, is_allowed)
        if trial in misses:
            break
        try:
            misses[trial] = miss(trial)
        except InputError:
            trial = (trial + best) / 2
            continue
        trial = _next_trial(misses, tolerance)
    return min(misses, key=lambda value: abs(misses[value]))


def _next_trial(misses: dict[float, float], tolerance: float) -> float:
    """Follow the line through the last two trials. One that was made already ends the search."""
    before, last = list(misses)[-2:]
    slope = (misses[last] - misses[before]) / (last - before)
    is_flat = abs(misses[last] - misses[before]) < 1e-6 * tolerance
    trial = last if is_flat else last - misses[last] / slope
    if not is_flat:
        trial = round(trial, math.ceil(math.log10(abs(slope) / tolerance)))
    over, under = ([x for x in misses if sign * misses[x] > 0] for sign in (1, -1))
    if over and under:
        low, high = min(((a, b) for a in over for b in under), key=lambda x: abs(x[0] - x[1]))
        if not min(low, high) < trial < max(low, high):
            return (low + high) / 2
    return trial


def _nearest_allowed(trial: float, allowed: float, is_allowed: Callable[[float], bool]) -> float:
    if is_allowed(trial):
        return trial
    for _ in range(_HALVINGS):
        middle = (trial + allowed) / 2
        trial, allowed = (trial, middle) if is_allowed(middle) else (middle, allowed)
    return rounded if is_allowed(rounded := round(allowed, 2) + 0.0) else allowed
