"""Remake the gallery from the shipped Model: ``python maps/make.py``.

The pictures of the atlas need Playwright (in the ``dev`` extra) and ``chromium`` on the PATH.
"""

import shutil
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import regiopop

GALLERY = Path(__file__).parent
DPI = 150
# Each picture of the atlas: its view, the window's size, and pixels to a point.
SCREENS = {
    "atlas": ("place=region:49", {"width": 1400, "height": 1000}, 1.25),
    "atlas_phone": ("indicator=share_65", {"width": 390, "height": 980}, 1.5),
}


def keep(name: str, png: bytes) -> None:
    """Store a picture in 256 colours, which takes a third of the room."""
    picture = Image.open(BytesIO(png)).convert("RGB")
    few = picture.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    few.save(GALLERY / f"{name}.png", optimize=True)


def as_png(figure: Figure) -> bytes:
    """Render a figure, and a narrow one more finely."""
    png = BytesIO()
    figure.savefig(png, format="png", dpi=max(DPI, 800 / figure.get_figwidth()))
    return png.getvalue()


def photograph(atlas: Path, chromium: str) -> None:
    """Keep a picture of each of `SCREENS`, taken offline."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for name, (view, size, scale) in SCREENS.items():
            page = browser.new_page(offline=True, viewport=size, device_scale_factor=scale)
            page.goto(f"{atlas.as_uri()}#{view}")
            page.wait_for_selector("body.ready")
            keep(name, page.screenshot(animations="disabled"))


def main() -> None:
    """Project, draw and photograph."""
    chromium = shutil.which("chromium")
    if chromium is None:
        sys.exit("The pictures of the atlas need chromium on the PATH.")
    spain = regiopop.project()
    both = regiopop.compare("radiation", "un", paths=0)
    figures = {
        "change": spain.plot(labels="both"),
        "rural_change": spain.plot(area="rural", labels="both", lang="es"),
        "chance_of_decline": spain.plot("chance_of_decline", labels="both"),
        "ageing": spain.plot("median_age", year=[2025, 2035, 2050], area=["rural", "urban"]),
        "comparison": both.plot(area="rural"),
        "difference": both.plot("urban_share", difference=True, labels="both"),
        "flows": spain.plot_flows("Soria", year=2030),
        "fan": spain.plot_fan(),
        "pyramid": spain.plot_pyramid("Zamora"),
        "components": spain.plot_components("Soria", area="rural"),
        "region": spain.plot(
            "share_65", area="rural", year=2040, region="Castilla y León", locator=True,
            labels="both", lang="es", width="85mm",
        ),
        "symbols": spain.plot(kind="symbols", width="85mm"),
        "bivariate": spain.plot(["share_65", "change"], kind="bivariate", width="120mm"),
        "hatched": spain.plot(hatch=True, palette="print", title="", width="120mm"),
    }  # fmt: skip
    for name, figure in figures.items():
        keep(name, as_png(figure))
    with tempfile.TemporaryDirectory() as folder:
        photograph(spain.save(folder) / "atlas.html", chromium)


if __name__ == "__main__":
    main()
