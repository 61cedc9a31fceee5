"""The rule of every command: whatever is typed is used, or else refused."""

from collections import Counter
from itertools import combinations
from typing import Any

from typer.core import TyperCommand

from regiopop.cli.options import parse_settings
from regiopop.errors import InputError


class StrictCommand(TyperCommand):
    """A command that does not let a later flag take the place of an earlier one in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:  # noqa: ANN401
        """Refuse a second value for a flag that takes one, and for a key of ``--set``."""
        values, _, typed = self.make_parser(ctx).parse_args(list(args))
        option: Any
        for option, times in Counter(typed).items():
            if times > 1 and not (option.multiple or option.is_flag):
                raise InputError(
                    f"{option.opts[0]} is given {times} times, and {ctx.info_name} takes one. "
                    "Keep one, or run the command once for each."
                )
            if "--set" in option.opts:
                _check_settings(values[option.name])
        return super().parse_args(ctx, args)


def _check_settings(assignments: list[str]) -> None:
    from regiopop.io.toml import check_thousands, steps_of

    settings = [item for each in assignments for item in parse_settings([each]).items()]
    for (key, _), assignment in zip(settings, assignments, strict=True):
        check_thousands(f"value = {assignment.partition('=')[2]}", "--set", key)
    for (earlier, value), (later, _) in combinations(settings, 2):
        first, second = steps_of(earlier), steps_of(later)
        # A later key may change one entry of an earlier table or list.
        is_within = len(second) > len(first) and isinstance(value, dict | list)
        if first[: len(second)] == second[: len(first)] and not is_within:
            raise InputError(f"--set {later} would undo the --set {earlier} before it. Keep one.")
