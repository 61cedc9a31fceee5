"""What can be told without a browser."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from regiopop.atlas import about, data, page
from regiopop.atlas.page import atlas_html
from regiopop.engine.simulate import simulate
from regiopop.errors import InputError
from regiopop.i18n.language import spanish
from regiopop.scenario.loading import load_scenario
from tests.toy import toy_model


def test_the_page_refers_to_no_other_file(single):
    assert re.findall(r'<(?:script|link|img)[^>]* (?:src|href)="(?!data:)', single) == []
    assert "sourceMappingURL" not in single
    assert "Volodymyr Agafonkin" in single
    assert "Redistribution and use" in single


def test_the_same_run_gives_the_same_file(outcomes, single):
    assert atlas_html(outcomes[:1]) == single


def test_an_unknown_language_is_refused(outcomes):
    with pytest.raises(InputError, match="en, es"):
        atlas_html(outcomes, lang="fr")


def test_every_phrase_has_its_spanish():
    files = [page.FOLDER / "page.html", *page.FOLDER.glob("script/*.js")]
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    said = [phrase for _, phrase in re.findall(r"""\bsay\(\s*(["'])(.+?)\1""", text)]
    assert len(said) == len(re.findall(r"(?<!function )\bsay\(", text)), "say() takes a literal"
    tables = (about.SETTINGS, about.CHOICES, page.TOPICS, data.COMPONENTS)
    listed = [label for table in tables for label in table.values()]
    areas = [label for labels in page.AREA_LABELS.values() for label in labels]
    assert {*said, *listed, *areas} - set(spanish()) == set()


def test_the_panel_states_accuracy_fallbacks_and_settings(comparison, outcomes):
    assert "10 years ahead by 4.3%" in comparison
    assert "Where data were lacking" in comparison
    assert "One curve for &lt;b&gt;all" in comparison
    assert "2030: 2.1" in comparison
    assert "Follows its target" in comparison
    assert "has not been tested" in atlas_html([replace(outcomes[0], scores=None)])


def test_hindsight_is_spoken_of_only_where_the_scores_have_a_row_without_it(outcomes, single):
    plain = outcomes[0].scores
    unaided = plain[:1].assign(method="regiopop-no-hindsight", value=5.0)
    both = replace(outcomes[0], scores=pd.concat([plain, unaided]))
    assert "hindsight" not in single
    assert "so future errors may be larger" in single
    assert "the row with no hindsight" in atlas_html([both])


@pytest.mark.slow
def test_107_regions_to_2100_stay_under_8_mb_alone_and_in_six_scenarios():
    outcome = simulate(toy_model(107), load_scenario({"to": 2100, "paths": 8}))
    alone = atlas_html([outcome])
    assert len(alone.encode()) < 8e6
    assert "To keep this file small" not in alone
    grown = [
        replace(outcome, name=f"s{k}", indicators=outcome.indicators * (1 + k / 50))
        for k in range(6)
    ]
    several = atlas_html(grown)
    assert len(several.encode()) < 8e6
    assert "To keep this file small" in several
