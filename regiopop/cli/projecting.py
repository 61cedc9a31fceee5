"""What `project` and `compare` both do: check, project, save and report."""

from collections.abc import Sequence
from pathlib import Path

import typer

from regiopop.cli.options import parse_settings
from regiopop.cli.progress import progress_bar


def run_and_save(
    sources: Sequence[str],
    *,
    model: Path | None,
    settings: list[str] | None,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    lang: str,
    **flags: int | None,
) -> None:
    """Project one scenario into a result folder, or several into a comparison."""
    is_comparison = len(sources) > 1
    with progress_bar("Projecting") as progress:
        from regiopop.results.folder import check_output, write_outcomes
        from regiopop.results.running import prepare, run_all
        from regiopop.results.summary import as_plain_text, describe, describe_comparison

        scenarios = prepare(sources, parse_settings(settings), **flags)
        check_output(out, lang, is_comparison=is_comparison)
        outcomes = run_all(scenarios, model, workers, scheduler, progress)
    with progress_bar("Writing tables, maps and the atlas"):
        earlier = write_outcomes(outcomes, out, lang)
    typer.echo(
        as_plain_text(describe_comparison(outcomes) if is_comparison else describe(outcomes[0]))
    )
    if earlier:
        typer.echo(f"\nThe run that was in {out} had other files, so it moved to {earlier}")
    typer.echo(f"\nWrote {out}. To explore it, open {out / 'atlas.html'}")
    if is_comparison:
        typer.echo(f"Every region stands side by side in {out / 'summary.xlsx'}")
