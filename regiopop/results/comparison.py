"""The Comparison that users hold."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from regiopop.errors import listed
from regiopop.outcome import Outcome, check_year
from regiopop.results import folder as folders
from regiopop.results.differences import differences_table, findings, side_by_side
from regiopop.results.projection import Projection
from regiopop.results.summary import as_html, as_plain_text, describe_comparison
from regiopop.results.tables import select

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Mapping[str, Projection]):
    """Scenarios projected on the same random numbers: a mapping from name to `Projection`.

    `regiopop.compare` makes one and `regiopop.load` reopens it. Differences are from the first
    scenario. Arguments mean what they do for a `Projection`.
    """

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self._outcomes = list(outcomes)
        self._projections = {outcome.name: Projection(outcome) for outcome in outcomes}

    def __getitem__(self, name: str) -> Projection:
        if name not in self._projections:
            raise KeyError(f"No scenario is called {name!r}. Choose from: {listed(self)}.")
        return self._projections[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._projections)

    def __len__(self) -> int:
        return len(self._projections)

    @property
    def differences(self) -> pd.DataFrame:
        """Every indicator's central value and difference, as in differences.csv."""
        return differences_table(self._outcomes)

    def findings(self, *, lang: str = "en") -> str:
        """Say where the scenarios disagree most, and through which component."""
        return findings(self._outcomes, lang)

    def summary(self, year: int | None = None) -> pd.DataFrame:
        """Set the scenarios side by side for the country and each region.

        The figures are the population, the rural population, the urban share, the mean yearly net
        move from country to town since launch, and the share aged 65 and over.
        """
        return side_by_side(self._outcomes, check_year(self._outcomes[0], year))

    def table(
        self,
        indicator: str | Sequence[str] = "population",
        region: str | Sequence[str] | None = None,
        *,
        area: str | Sequence[str] = "all",
        year: int | Iterable[int] | None = None,
    ) -> pd.DataFrame:
        """Give `Projection.table` of each scenario, under its name in the columns."""
        year = list(year) if isinstance(year, Iterator) else year
        parts = {each.name: select(each, indicator, region, area, year) for each in self._outcomes}
        return pd.concat(parts, axis=1, names=["scenario", "statistic"])

    def plot(  # noqa: PLR0913
        self,
        indicator: str = "change",
        *,
        difference: bool = False,
        year: int | Sequence[int] | None = None,
        area: str | Sequence[str] = "all",
        level: str = "region",
        scheme: str | None = None,
        breaks: Sequence[float] | None = None,
        classes: int | None = None,
        labels: str | None = None,
        title: str | None = None,
        lang: str = "en",
    ) -> "Figure":
        """Map the scenarios side by side on one legend, or their `difference` from the first."""
        from regiopop.plotting.projection_maps import draw_map

        return draw_map(
            self._outcomes, indicator, difference=difference, year=year, area=area, level=level,
            scheme=scheme, breaks=breaks, classes=classes, labels=labels, title=title, lang=lang,
        )  # fmt: skip

    def plot_fan(
        self,
        region: str | Sequence[str] | None = None,
        *,
        indicator: str | Sequence[str] = "population",
        area: str | Sequence[str] = "all",
        title: str | None = None,
        lang: str = "en",
    ) -> "Figure":
        """Chart an indicator's course under each scenario."""
        from regiopop.plotting.projection_charts import draw_fan

        return draw_fan(
            self._outcomes, region, indicator=indicator, area=area, title=title, lang=lang
        )

    def explore(self, *, lang: str = "en") -> object:
        """Show the comparison's atlas in a notebook."""
        from regiopop.atlas.page import NotebookFrame

        return NotebookFrame(folders.atlas_page(self._outcomes, lang))

    def save(self, folder: str | Path, *, lang: str = "en") -> Path:
        """Write the folder that `regiopop compare` writes, and return it."""
        folder = Path(folder).expanduser()
        folders.write_outcomes(self._outcomes, folder, lang)
        return folder

    def __repr__(self) -> str:
        return as_plain_text(describe_comparison(self._outcomes))

    def _repr_html_(self) -> str:
        return as_html(describe_comparison(self._outcomes))
