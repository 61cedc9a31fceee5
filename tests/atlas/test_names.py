"""The names on the map of Spain, in Chromium."""

from itertools import combinations

import pytest
import shapely

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 360, "height": 740}
# Chooses each place in turn, and gives the boxes of its shape, of the map and of every name.
SURVEY = """places => places.map(place => {
    const menu = document.getElementById("place");
    menu.value = place;
    menu.dispatchEvent(new Event("change"));
    const box = element => {
        const { left, top, right, bottom } = element.getBoundingClientRect();
        return [left, top, right, bottom];
    };
    const names = [...document.querySelectorAll(".name span")].filter(e => e.checkVisibility());
    const shape = [...document.querySelectorAll(`.map [data-place="${place}"]`)].at(-1);
    return {
        title: menu.selectedOptions[0].text,
        map: box(document.querySelector(".map")),
        shape: shape && box(shape),
        texts: Object.fromEntries(names.map(each => [each.dataset.names, each.textContent])),
        boxes: Object.fromEntries(names.map(each => [each.dataset.names, box(each)])),
    };
})"""
# The places that lie under a name or within 8 pixels of it.
NEAR = """place => {
    const box = document.querySelector(`[data-names="${place}"]`).getBoundingClientRect();
    const found = new Set();
    for (let x = box.left - 8; x < box.right + 8; x += 3)
        for (let y = box.top - 8; y < box.bottom + 8; y += 3)
            found.add(document.elementFromPoint(x, y).dataset.place);
    return [...found].filter(Boolean);
}"""


def provinces(spain):
    return [f"region:{code}" for code in spain.territory.regions.index]


def overlaps(seen):
    boxes = {place: shapely.box(*box) for place, box in seen["boxes"].items()}
    return [(a, b) for a, b in combinations(boxes, 2) if boxes[a].intersects(boxes[b])]


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_each_of_the_52_provinces_is_named_when_selected(visit, spain, spains_page, viewport):
    places = provinces(spain)
    assert len(places) == 52
    surveyed = visit(spains_page, viewport=viewport).evaluate(SURVEY, places)
    for place, seen in zip(places, surveyed, strict=True):
        name = shapely.box(*seen["boxes"][place])
        assert seen["texts"][place] == seen["title"]
        assert shapely.box(*seen["map"]).contains(name), place
        assert shapely.box(*seen["shape"]).distance(name) < 8, place
        assert overlaps(seen) == []


def test_a_laptop_names_every_province_and_the_islands_beside_their_own(visit, spain, spains_page):
    page = visit(spains_page, viewport=LAPTOP)
    [seen] = page.evaluate(SURVEY, ["country:ES"])
    assert set(seen["texts"]) == set(provinces(spain))
    assert overlaps(seen) == []
    for islands in ("region:07", "region:35", "region:38"):
        assert page.evaluate(NEAR, islands) == [islands]

    # Zoomed in on the middle of the country, it goes to a place that is out of view.
    for _ in range(2):
        page.get_by_title("Zoom in").click()
    [seen] = page.evaluate(SURVEY, ["region:27"])
    assert shapely.box(*seen["map"]).contains(shapely.box(*seen["boxes"]["region:27"]))
