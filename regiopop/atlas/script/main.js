// Starts the page, and redraws it whenever a choice changes.

import { setUpControls, showControls } from "./controls.js";
import { loadAtlas } from "./data.js";
import { byId } from "./dom.js";
import { fitMaps, setUpMaps, showMaps } from "./map.js";
import { showProfile } from "./profile.js";
import { onChange, readAddress } from "./state.js";
import { setUpTable, showTable } from "./table.js";
import { currentView } from "./view.js";

export async function start(maps, layers) {
  // An older browser keeps the page's notice, which says what to do.
  if (typeof DecompressionStream === "undefined") return;
  const { classList } = document.body;
  classList.replace("static", "loading");
  await loadAtlas(byId("data").textContent);
  classList.remove("loading");
  setUpControls();
  setUpTable();
  setUpMaps(maps, layers);
  onChange(() => {
    const view = currentView();
    for (const show of [showControls, showMaps, showProfile, showTable]) show(view);
  });
  readAddress();
  addEventListener("hashchange", readAddress);
  // Leaflet does not learn the paper's size, so the maps get a fixed one before printing.
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      classList.toggle("printing", event === "beforeprint");
      fitMaps();
    });
  }
  classList.add("ready");
}
