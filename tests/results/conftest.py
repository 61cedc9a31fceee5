import pytest

from regiopop.plotting import ready_pictures


@pytest.fixture
def quick_maps(monkeypatch):
    """Save results with stand-ins for the PNG files, which take most of the time."""

    def write_maps(outcomes, folder, _lang):
        folder.mkdir()
        (folder / "change.png").touch()
        if outcomes[0].paths.sizes["path"]:
            (folder / "chance_of_decline.png").touch()

    monkeypatch.setattr(ready_pictures, "write_maps", write_maps)
