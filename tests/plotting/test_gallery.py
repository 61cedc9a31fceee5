import re
from pathlib import Path

GALLERY = Path(__file__).resolve().parents[2] / "maps"


def test_the_gallery_shows_each_of_its_pictures_and_is_under_4_mb():
    pictures = list(GALLERY.glob("*.png"))
    shown = re.findall(r"\]\((\w+\.png)\)", (GALLERY / "README.md").read_text(encoding="utf-8"))
    assert sorted(shown) == sorted(picture.name for picture in pictures)
    assert sum(picture.stat().st_size for picture in pictures) < 4_000_000
