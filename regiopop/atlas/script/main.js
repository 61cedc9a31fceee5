// Starts the page, and redraws it whenever a choice changes.

import { setUpControls, showControls, wordControls } from "./controls.js";
import { atlas, loadAtlas, speak } from "./data.js";
import { byId } from "./dom.js";
import { changeShapes, fitToPaper, setUpMaps, showMaps, wordMaps } from "./map.js";
import { showProfile } from "./profile.js";
import { onChange, readAddress, state } from "./state.js";
import { setUpTable, showTable } from "./table.js";
import { currentView } from "./view.js";

export async function start(maps, layers) {
  // An older browser keeps the page's notice, which says what to do.
  if (typeof DecompressionStream === "undefined") return;
  const { classList } = document.body;
  classList.replace("static", "loading");
  await loadAtlas(byId("data").textContent);
  classList.remove("loading");
  speak(document.documentElement.lang);
  setUpControls();
  wordControls();
  setUpTable();
  setUpMaps(maps, layers);
  let scope = "";
  onChange(() => {
    if (state.lang !== document.documentElement.lang) changeLanguage(state.lang);
    if (scope !== atlas.scope) {
      scope = atlas.scope;
      wordControls();
      changeShapes();
    }
    const view = currentView();
    for (const show of [showControls, showMaps, showProfile, showTable]) show(view);
  });
  readAddress();
  addEventListener("hashchange", readAddress);
  addEventListener("beforeprint", () => fitToPaper("printing", true));
  addEventListener("afterprint", () => fitToPaper("printing", false));
  classList.add("ready");
}

function changeLanguage(lang) {
  document.documentElement.lang = lang;
  // Python wrote this body, and escaped its text as it did the one that the page opened with.
  const written = new DOMParser().parseFromString(atlas.body, "text/html");
  const [shown, wanted] = [document, written].map((each) => each.querySelectorAll("[data-worded]"));
  for (const [i, element] of shown.entries()) element.replaceChildren(...wanted[i].childNodes);
  document.title = document.querySelector("h1").textContent;
  wordControls();
  wordMaps();
}
