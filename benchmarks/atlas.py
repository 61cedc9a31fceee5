"""The size of Spain's atlas, and the CPU time that writing it takes once libraries are loaded."""

import time

from regiopop.atlas.page import atlas_html
from regiopop.engine.simulate import simulate
from regiopop.model.folder import load_model
from regiopop.scenario.loading import load_scenario

PRESETS = ("radiation", "un", "low", "high")

model = load_model(None)
print("scenarios    to    MB  CPU s  left out")
for last_year in (2050, 2100):
    settings = {"to": last_year, "paths": 200}
    outcomes = [simulate(model, load_scenario(name, settings)) for name in PRESETS]
    atlas_html(outcomes[:1])
    for count in (1, 2, 4):
        start = time.process_time()
        page = atlas_html(outcomes[:count])
        seconds = time.process_time() - start
        signs = {"years": "it skips years", "some ranges": "lack their range"}
        left_out = ", ".join(name for name, sign in signs.items() if sign in page) or "nothing"
        print(f"{count:9} {last_year:5} {len(page.encode()) / 1e6:5.1f} {seconds:6.1f}  {left_out}")
