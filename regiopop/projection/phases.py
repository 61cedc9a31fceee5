"""How recent patterns fade into long-run ones."""

from regiopop.model.model import Array


def blend(phases: Array, persistence: float, step: int) -> Array:
    """Give ``long_run + (recent - long_run) persistence^(step + 1)``, `step` years after launch."""
    recent, long_run = phases
    weight = persistence ** (step + 1)
    blended: Array = weight * recent + (1 - weight) * long_run
    return blended
