"""How recent patterns fade into long-run ones."""

from regiopop.arrays import Floats


def blend(phases: Floats, persistence: float, step: int) -> Floats:
    """Give ``long_run + (recent - long_run) persistence^(step + 1)``, `step` years after launch."""
    recent, long_run = phases
    weight = persistence ** (step + 1)
    blended: Floats = weight * recent + (1 - weight) * long_run
    return blended
