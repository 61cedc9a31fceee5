import pytest

from regiopop.plotting import result_folder as drawing_folder


@pytest.fixture
def quick_maps(monkeypatch):
    """Save results with stand-ins for the PNG files, which take most of the time."""

    def write_maps(outcomes, folder, _lang):
        folder.mkdir()
        (folder / "change.png").touch()
        if outcomes[0].paths.sizes["path"]:
            (folder / "chance_of_decline.png").touch()

    monkeypatch.setattr(drawing_folder, "write_maps", write_maps)
