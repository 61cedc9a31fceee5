"""The registry of migration laws."""

from regiopop.errors import unknown
from regiopop.migration.gravity import Alonso, Gravity, Zipf
from regiopop.migration.master import MasterEquationLaw
from regiopop.migration.observed import Observed
from regiopop.migration.protocol import Law
from regiopop.migration.radiation import GeneralizedRadiation, PublishedRadiation, Radiation

DEFAULT_LAW = "generalized-radiation"
LAWS: dict[str, Law] = {
    DEFAULT_LAW: GeneralizedRadiation(),
    "published-radiation": PublishedRadiation(),
    "radiation": Radiation(),
    "gravity": Gravity("outflows"),
    "observed": Observed(),
    "gravity-unconstrained": Gravity("total"),
    "gravity-destination": Gravity("inflows"),
    "gravity-doubly": Gravity("both"),
    "zipf": Zipf(),
    "alonso": Alonso(),
    "master-equation": MasterEquationLaw(),
}

#: A projection knows who leaves, and asks a law only where they go.
PROJECTION_LAWS = tuple(name for name, law in LAWS.items() if law.constraint == "outflows")


def law_named(name: str) -> Law:
    """Return a law of the registry, or suggest the nearest name."""
    if name not in LAWS:
        raise unknown("law", name, LAWS)
    return LAWS[name]
