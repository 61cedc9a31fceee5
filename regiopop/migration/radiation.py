"""The radiation law (Simini et al. 2012), as published by Barral (2022), and in a fitted form."""

import numpy as np
from numpy.typing import ArrayLike

from regiopop.arrays import Floats, Indices
from regiopop.errors import InputError, listed, unknown
from regiopop.geography.distance import check_coordinates
from regiopop.migration.nodes import Nodes, check_masses
from regiopop.migration.terms import FACTOR, Appeal, Fit, Law, Parameters, Terms, attraction

PUBLISHED_WEIGHTS = {"density": 25.0, "unemployment": -10.0, "wage": 25.0, "quality_of_life": 50.0}
NORMALISATIONS = ("logistic", "min-max", "z-score")
MOST_NODES = 20_000  # their matrix takes 3.2 GB
#: Round values near those that Spain and the USA give without factors.
THETA, G = 0.9, -0.2
# Beyond this, powers of real populations overflow.
MOST_EXPONENT = 5


def radiation(mass: ArrayLike, lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Return the probability that a mover from each place goes to each other place.

    The radiation law weighs a move from ``i`` to ``j`` by::

        m_i m_j / ((m_i + s_ij) (m_i + s_ij + m_j))

    ``m`` is a place's mass. ``s_ij``, the intervening opportunities, is the mass nearer to ``i``
    than ``j`` is, both ends left out. Places at one distance count as one and share its
    probability by mass, so the order of the places does not matter.

    Parameters
    ----------
    mass
        Each place's population, or any other measure above zero. At most 20,000 places.
    lat, lon
        Degrees.

    Returns
    -------
    numpy.ndarray
        Axes (origin, destination). Each row sums to 1, and the diagonal is 0.

    References
    ----------
    Simini et al. (2012), as given by Barral Díaz (2022), *Modelado de fenómenos migratorios*.

    Examples
    --------
    >>> radiation([10, 10, 10, 10], lat=[0, 0, 0, 0], lon=[0, 1, -1, 2])[0] * 9
    array([0., 4., 4., 1.])
    """
    return generalized_radiation(mass, lat, lon, theta=1, g=1)


def generalized_radiation(
    mass: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    *,
    theta: float = THETA,
    g: float = G,
    appeal: ArrayLike | None = None,
    outflows: ArrayLike | None = None,
) -> Floats:
    """Spread each place's movers over the others by the generalized radiation law.

    The law weighs a move from ``i`` to ``j`` by::

        (a^-g - (a + U_j)^-g) / g,  where  U = appeal mass^theta  and  a = U_i + s_ij

    ``s_ij``, the intervening opportunities, is the sum of ``U`` over the places nearer to ``i``
    than ``j`` is. With `theta` and `g` at 1 this is `radiation`. The defaults are round values
    near those fitted to Spain and to the USA; `regiopop.flows` fits your own.

    Parameters
    ----------
    mass
        Each place's population, or any other measure above zero. At most 20,000 places.
    lat, lon
        Degrees.
    theta
        The exponent of mass. `regiopop.flows` reports it as the parameter ``population``.
    g
        How strongly intervening opportunities hold movers back. At -1 they count for nothing.
    appeal
        A number above zero for each place, for whatever attracts people beyond its mass.
    outflows
        The people who leave each place.

    Returns
    -------
    numpy.ndarray
        Axes (origin, destination), with a diagonal of 0. Each row sums to its outflow, or to 1
        if no `outflows` are given.

    References
    ----------
    Barral Díaz (2022), *Modelado de fenómenos migratorios*, replaces population by an index of
    factors. The exponents are regiopop's addition, and the paper's own index is the law
    ``published-radiation`` of `regiopop.flows`.

    Examples
    --------
    >>> places = {"mass": [50, 30, 10], "lat": [0, 0, 0], "lon": [0, 1, 3]}
    >>> generalized_radiation(**places, theta=1, g=-1, outflows=[8, 6, 4])[0]
    array([0., 6., 2.])
    """
    from regiopop.migration.opportunities import rank_blocks

    given = _checked_vectors(mass=mass, lat=lat, lon=lon, appeal=appeal, outflows=outflows)
    if not (abs(theta) <= MOST_EXPONENT and abs(g) <= MOST_EXPONENT):
        raise InputError(f"theta and g must lie within ±{MOST_EXPONENT}; got {theta} and {g}.")
    masses = given["mass"] ** theta * given.get("appeal", 1)
    masses /= masses.max()
    totals = given.get("outflows", np.ones_like(masses))[:, None]
    flows = np.empty((len(masses), len(masses)))
    for rows, ranks in rank_blocks(given["lat"], given["lon"]):
        weights = radiation_weights(masses, ranks, g)
        np.fill_diagonal(weights[:, rows], 0)
        np.multiply(weights, totals[rows] / weights.sum(axis=1, keepdims=True), out=flows[rows])
    return flows


def radiation_weights(mass: Floats, ranks: Indices, g: float = 1) -> Floats:
    """Return ``(a^-g - (a + r)^-g) / g * m_j / r``, with axes (..., origin, destination).

    ``a = m_i + s_ij``, and ``r`` is the mass at the destination's distance: ``m_j``, unless there
    is a tie. At ``g = 1``, times ``m_i``, this is the radiation law; the limit at ``g = 0`` is
    ``ln(1 + r / a)``. `mass` has axes (..., place), and `ranks` come from `rank_blocks`.
    """
    from regiopop.migration.opportunities import intervening_mass

    nearer, tied = intervening_mass(mass, ranks)
    own = mass[..., None, :]
    equally_near = own if tied is None else tied
    if g == 1:
        nearer *= nearer + equally_near
        np.divide(own, nearer, out=nearer)
        return nearer
    # As a^-g (1 - exp(-g ln(1 + r / a))) / g, which does not subtract two nearly equal powers.
    weights: Floats = equally_near / nearer
    np.log1p(weights, out=weights)
    if abs(g) > 1e-12:
        weights *= -g
        np.expm1(weights, out=weights)
        np.log(nearer, out=nearer)  # NumPy vectorises log and exp, but not power
        nearer *= -g
        weights *= np.exp(nearer, out=nearer)
        weights *= -1 / g
    if tied is not None:
        weights *= own / tied
    return weights


def normalise(scores: Floats, normalisation: str) -> Floats:
    """Turn z-scores, along the last axis, into one of the paper's three normalisations."""
    if normalisation == "logistic":
        logistic: Floats = 1 / (1 + np.exp(-scores))
        return logistic
    if normalisation == "min-max":
        span = np.ptp(scores, axis=-1, keepdims=True)
        scaled: Floats = (scores - scores.min(axis=-1, keepdims=True)) / np.where(span, span, 1)
        return scaled
    if normalisation == "z-score":
        return scores
    raise unknown("normalisation", normalisation, NORMALISATIONS)


class Radiation(Law):
    """The radiation law on populations, with no parameter. Its two variants replace the masses."""

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return no parameters."""
        return Parameters()

    def masses(self, fit: Fit, population: Floats) -> Floats:
        """Return the masses, with axes (..., R)."""
        masses: Floats = population / population.max(axis=-1, keepdims=True)
        return masses

    def weights(self, fit: Fit, population: Floats) -> Floats:
        """Return the law's weights."""
        return self.weights_with_appeal(fit, population, np.float32(1))

    def weights_with_appeal(self, fit: Fit, population: Floats, appeal: Appeal) -> Floats:
        """Multiply the masses by `appeal`, so that a region also holds back passers-by."""
        masses = self.masses(fit, population) * appeal
        return radiation_weights(masses, fit.nodes.ranks, fit.parameters.values.get("g", 1))


class PublishedRadiation(Radiation):
    """The radiation law on the index ``U = sum(w_k f_k)`` of normalised factors."""

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the user's weights, or the paper's for those of its factors that there are."""
        known = nodes.factor_names
        weights = terms.weights or {k: w for k, w in PUBLISHED_WEIGHTS.items() if k in known}
        if not weights:
            raise InputError(
                f"published-radiation needs one of the factors {listed(PUBLISHED_WEIGHTS)}, or "
                "your own factors with a --weight NAME=NUMBER for each."
            )
        for name in weights:
            if name not in known:
                raise unknown("factor", name, known)
        return Parameters({FACTOR + name: float(weight) for name, weight in weights.items()})

    def masses(self, fit: Fit, population: Floats) -> Floats:
        """Return the index, or refuse one that is not above zero."""
        index, codes = np.zeros_like(population), fit.nodes.codes
        for factor, weight in fit.parameters.named(FACTOR).items():
            index += weight * normalise(
                fit.nodes.score(factor, population), fit.terms.normalisation
            )
        lowest = index.reshape(-1, len(codes)).min(axis=0)
        if (wrong := np.flatnonzero(~(lowest > 0))).size:
            raise InputError(
                "The index of published-radiation must be above zero, and is not for "
                f"{listed(f'{codes[k]} ({lowest[k]:.3g})' for k in wrong)}. Use the logistic "
                "normalisation and smaller negative weights, or generalized-radiation."
            )
        return index


class GeneralizedRadiation(Radiation):
    """The fitted form: masses ``U = population^theta exp(w . f)``, and a free exponent ``g``."""

    takes_all_terms = True

    def start(self, nodes: Nodes, flows: Floats | None, terms: Terms) -> Parameters:
        """Return the default exponents, and no weight on any factor."""
        values = {"population": THETA, "g": G}
        values |= {FACTOR + name: 0.0 for name in terms.factors or ()}
        return Parameters(values, free=tuple(values))

    def masses(self, fit: Fit, population: Floats) -> Floats:
        """Return ``U``."""
        return attraction(fit, population)


def _checked_vectors(**vectors: ArrayLike | None) -> dict[str, Floats]:
    """Check those that are given. Columns of a frame give their labels away, so use those."""
    given = {name: values for name, values in vectors.items() if values is not None}
    names = " and ".join(", ".join(given).rsplit(", ", 1))
    labels = [list(values.keys()) for values in given.values() if hasattr(values, "keys")]
    if any(other != labels[0] for other in labels):
        raise InputError(
            f"{names} are labelled with different places, or in different orders. "
            "Join them by code into one frame first."
        )
    if str(getattr(vectors["lat"], "name", "")).lower() in {"lon", "lng", "long", "longitude", "x"}:
        raise InputError("lat and lon are swapped: the order is radiation(mass, lat, lon).")
    try:
        arrays = {name: np.asarray(values, dtype=float) for name, values in given.items()}
    except (TypeError, ValueError) as error:
        raise InputError(f"{names} must be lists of numbers: {error}.") from error
    shapes = [array.shape for array in arrays.values()]
    if len(set(shapes)) > 1 or len(shapes[0]) != 1 or not {"mass", "lat", "lon"} <= set(given):
        raise InputError(
            f"{names} must each hold one number a place, and their shapes are {listed(shapes)}."
        )
    if not 2 <= shapes[0][0] <= MOST_NODES:
        raise InputError(f"radiation takes 2 to {MOST_NODES:,} places, not {shapes[0][0]:,}.")
    places = [str(label) for label in labels[0]] if labels else None
    for name in sorted({"mass", "appeal"} & set(given)):
        check_masses(arrays[name], places, name)
    if not (np.isfinite(outflows := arrays.get("outflows", 0)) & (outflows >= 0)).all():
        raise InputError("An outflow is missing or negative. Write 0 where nobody leaves.")
    check_coordinates(arrays["lat"], arrays["lon"], places)
    return arrays
