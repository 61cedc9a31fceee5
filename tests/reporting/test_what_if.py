import re

import pytest

import regiopop
from regiopop.reporting.api import compose
from tests.toy import toy_model

pytestmark = pytest.mark.usefixtures("undrawn")
CHANGE = {"what": "immigration", "regions": "02", "area": "rural", "years": [2026, 2030]}
ASSUMED = "300 more immigrants a year, in rural Region 2, from 2026 to 2030"


@pytest.fixture(scope="module")
def both():
    more = {"name": "more", "changes": [CHANGE | {"add": 300}]}
    return regiopop.compare("default", more, model=toy_model(), to=2030, paths=0)


def opening(result, region, order=1):
    blocks = compose(result._outcomes[::order], region, "en").blocks  # noqa: SLF001
    return [each.text for each in blocks[1:4]]


def figure(pattern, text):
    return float(re.search(pattern, text)[1].replace(",", ""))


def test_a_comparison_opens_with_the_assumption_and_its_effect_on_place_and_area(both):
    assumed, effect, _ = opening(both, "02")
    assert assumed == f"The scenario “more” assumes {ASSUMED}."
    patterns = {"all": r"about (\S+) higher", "rural": r"rural areas of Region 2, .* about (\S+)"}
    for area, pattern in patterns.items():
        people = both.table("population", "02", area=area).loc[2030]
        gap = people["more", "central"] - people["default", "central"]
        assert figure(pattern, effect) == pytest.approx(gap, rel=0.05)


def test_the_events_that_explain_an_effect_start_from_the_people_added_and_add_up_to_it(both):
    _, effect, why = opening(both, "02")
    assert "comes from 1,200 more immigrants" in why
    assert "It is not simply the number of people added" in why
    gains = ("more immigrants", "more births", "gained from")
    events = re.findall(r"(\d[\d,]*) (\w+ \w+)", why.partition("comes from")[2])
    total = sum(int(n.replace(",", "")) * (1 if what in gains else -1) for n, what in events)
    assert total == pytest.approx(figure(r"about (\S+) higher", effect), rel=0.1)


def test_a_report_on_another_place_gives_the_effect_where_the_change_acts(both):
    assert "In the rural areas of Region 2, the difference is about +" in opening(both, "03")[1]


def test_what_only_the_first_scenario_assumes_is_said_too(both):
    assert opening(both, "02", -1)[0] == f"Unlike “more”, “default” does not assume {ASSUMED}."


def test_a_report_on_one_what_if_opens_with_its_assumption(both):
    assert opening(both["more"], "02")[0].startswith(f"The scenario “more” assumes {ASSUMED}.")
    assert opening(both["default"], "02")[0].startswith("On 1 January 2025")
