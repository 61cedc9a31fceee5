"""What a Projection and a Comparison share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from regiopop.naming import labelled
from regiopop.outcome import Outcome
from regiopop.results.folder import atlas_page, write_outcomes
from regiopop.results.summary import as_html, as_plain_text, describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result:
    """What is done in the same way for one scenario and for several."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self._outcomes = list(outcomes)

    def plot_fan(  # noqa: PLR0913
        self,
        region: str | Sequence[str] | None = None,
        *,
        indicator: str | Sequence[str] = "population",
        area: str | Sequence[str] = "all",
        title: str | None = None,
        lang: str = "en",
        year: int | None = None,
        width: str | None = None,
        dpi: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Chart an indicator's trajectory with its prediction intervals, after the observed past.

        A projection shows its 80% and 90% intervals. A comparison shows a line and an 80%
        interval for each scenario. Lists give a panel for each combination, up to 24.

        Parameters
        ----------
        region
            One or more regions, groups or municipalities, by name or code. By default the country.
        indicator
            One or more indicators, by their names in `Projection.indicators`.
        area
            One or more of ``"all"``, ``"rural"`` and ``"urban"``.
        title
            A title in place of the usual one, or ``""`` for none.
        lang
            ``"en"`` or ``"es"``.
        year
            The year at which to stop. By default the last.
        width, dpi, ax
            As for `Projection.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The chart, which a notebook shows and ``savefig`` writes.

        Examples
        --------
        >>> import regiopop
        >>> spain = regiopop.project(to=2027, paths=0)
        >>> figure = spain.plot_fan(["Soria", "Teruel"], area="rural")
        """
        from regiopop.plotting.paper import Paper
        from regiopop.plotting.projection_charts import draw_fan

        region = labelled(self._outcomes[0], region)
        return draw_fan(
            self._outcomes, region, indicator=indicator, area=area, year=year, title=title,
            lang=lang, paper=Paper(width, dpi, ax),
        )  # fmt: skip

    def explore(self, *, lang: str = "en") -> object:
        """Show the interactive atlas in a notebook.

        Parameters
        ----------
        lang
            ``"en"`` or ``"es"``.

        Returns
        -------
        object
            A frame that a notebook shows when it is the last value of a cell.

        Examples
        --------
        >>> import regiopop
        >>> atlas = regiopop.project(to=2026, paths=0).explore(lang="es")
        """
        from regiopop.atlas.page import NotebookFrame

        return NotebookFrame(atlas_page(self._outcomes, lang))

    def save(
        self, folder: str | Path, *, lang: str = "en", files: str | Sequence[str] | None = None
    ) -> Path:
        """Write the folder that the command ``regiopop project`` or ``regiopop compare`` writes.

        Parameters
        ----------
        folder
            Where to write. An earlier run there is replaced, or moved to ``superseded/`` if it
            is of another scenario or Model, or has files that this one lacks.
        lang
            The language of the maps, the atlas and the workbook: ``"en"`` or ``"es"``.
        files
            The files to write, by their names without the ending, such as
            ``["indicators", "atlas"]``. By default all. What `regiopop.load` reads is always
            written, and ``"none"`` writes no more than that.

        Returns
        -------
        pathlib.Path
            The folder, which `regiopop.load` reopens.

        Raises
        ------
        InputError
            If the folder cannot be written, a file of your own would be replaced, or a name in
            `files` is unknown.

        Examples
        --------
        >>> import regiopop
        >>> folder = regiopop.project(to=2026, paths=0).save("results")  # doctest: +SKIP
        """
        folder = Path(folder).expanduser()
        write_outcomes(self._outcomes, folder, lang, files)
        return folder

    def __repr__(self) -> str:
        return as_plain_text(describe(self._outcomes))

    def _repr_html_(self) -> str:
        return as_html(describe(self._outcomes))
