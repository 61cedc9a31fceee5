"""The docs' examples run, and their links lead somewhere.

A page's examples run in order in one empty folder, where data/, downloads/ and examples/ are at
hand. They are its Python blocks, and the lines of its shell blocks that start with `regiopop`.
A comment before a block can say `file: NAME`, to write it there, or `not run: reason`.
"""

import re
import shlex
from pathlib import Path

import pytest

import regiopop

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"(?:^<!-- (file|not run): ([^\n]+?) -->\n+)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL
)


def steps_of(page):
    for mark, name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark == "file":
            yield "file", (name, text)
        elif not mark and language == "python":
            yield "python", text
        elif not mark and language == "sh":
            lines = text.replace("\\\n", " ").splitlines()
            yield from (("sh", line) for line in lines if line.startswith("regiopop "))


def case(page):
    text = "\n".join(step for kind, step in steps_of(page) if kind != "file")
    is_outside = bool(re.search(r"\b(data|downloads)/", text))
    return pytest.param(page, is_outside, id=page.name, marks=[pytest.mark.outside] * is_outside)


@pytest.mark.parametrize(
    ("page", "is_outside"), [case(page) for page in PAGES if any(steps_of(page))]
)
@pytest.mark.slow
def test_a_pages_examples_run(page, is_outside, cli, tmp_path, monkeypatch, request):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    if is_outside:
        shared = request.getfixturevalue("shared")
        (tmp_path / "data").symlink_to(shared / "data")
        (tmp_path / "downloads").symlink_to(shared / "formats")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, step in steps_of(page):
        if kind == "file":
            Path(step[0]).parent.mkdir(parents=True, exist_ok=True)
            Path(step[0]).write_text(step[1], encoding="utf-8")
        elif kind == "python":
            exec(compile(step, page.name, "exec"), names)  # noqa: S102
        else:
            finished = cli(*shlex.split(step, comments=True)[1:])
            assert finished.status == 0, f"{step}\n{finished.err}"


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CREDITS.md", ROOT / "maps/README.md"], ids=lambda page: page.name
)
def test_a_pages_links_lead_to_files_and_headings(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ], link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in regiopop.__all__ if f"`{name}`" not in page] == []
