"""Run the notebooks again and keep their new outputs: ``python notebooks/make.py``.

It needs nbclient and ipykernel, which are in the ``dev`` extra.
"""

import tempfile
from base64 import b64decode, b64encode
from io import BytesIO
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))


def execute(notebook: nbformat.NotebookNode, folder: str | Path) -> None:
    """Fill in a notebook's outputs. The files that it writes go to `folder`."""
    NotebookClient(notebook, timeout=600, record_timing=False).execute(cwd=str(folder))


def shrink_pictures(notebook: nbformat.NotebookNode) -> None:
    """Store each picture in 256 colours, which takes a third of the room."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if png := output.get("data", {}).get("image/png"):
                picture, small = Image.open(BytesIO(b64decode(png))).convert("RGB"), BytesIO()
                picture.quantize(256, dither=Image.Dither.NONE).save(small, "png", optimize=True)
                output.data["image/png"] = b64encode(small.getvalue()).decode()


def main() -> None:
    """Execute each notebook in an empty folder, and save it in place."""
    for file in NOTEBOOKS:
        notebook = nbformat.read(file, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            execute(notebook, folder)
        shrink_pictures(notebook)
        nbformat.write(notebook, file)
        print(f"Wrote {file}")


if __name__ == "__main__":
    main()
