"""``regiopop read``: any supported table, into a tidy CSV file."""

from pathlib import Path
from typing import Annotated

import typer

from regiopop.cli import options
from regiopop.cli.options import Texts, flag
from regiopop.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The table, as it was downloaded.")],
    out: Annotated[
        Path | None, flag("FILE.csv", "The file to write. Without it, only describe.")
    ] = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    value: Annotated[Texts, flag("COLUMN", "A column of figures. May be repeated.")] = None,
    header_rows: options.HeaderRows = None,
    cells: options.Cells = None,
    missing: options.Missing = None,
    labels: options.Labels = None,
    sheets_as: options.SheetsAs = None,
) -> None:
    """Turn a table from INE, Eurostat or a spreadsheet into a tidy CSV file."""
    from regiopop.io.reader import read_table
    from regiopop.io.writing import check_csv_name, describe_table, save_table

    if out is not None:
        check_csv_name(out)
        if out.exists() and file.exists() and out.samefile(file):
            raise InputError(f"--out would overwrite {file} itself. Choose another name.")
    table = read_table(
        file,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        values=value,
        header_rows=header_rows,
        cells=cells,
        missing=missing,
        labels=options.parse_labels(labels),
        sheets_as=sheets_as,
    )
    if out is not None:
        save_table(table, out)
    typer.echo(describe_table(table, out or file))
    for note in table.attrs["notes"]:
        typer.echo(f"Note: {note}")
