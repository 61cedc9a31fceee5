// The menus, the year slider and the buttons.

import { atlas } from "./data.js";
import { byId, fill, html } from "./dom.js";
import { downloadPlace, downloadView } from "./download.js";
import { saveImage } from "./image.js";
import { choose, state } from "./state.js";
import { currentView, placesAt } from "./view.js";
import { say } from "./words.js";

const PLAY_MILLISECONDS = 12000;
const LANGUAGE_NAMES = { en: "English", es: "Español" };
let player = null;

/** Fill the menus in the page's language. */
export function wordControls() {
  const option = (value, label) => html("option", { value }, label);
  const topics = [...new Set(atlas.indicators.map(({ topic }) => topic))];
  fill(
    byId("indicator"),
    topics.map((label) => {
      const members = atlas.indicators.filter(({ topic }) => topic === label);
      return html("optgroup", { label }, ...members.map((each) => option(each.name, each.label)));
    }),
  );
  const placeOption = (place) => option(atlas.places[place].id, atlas.places[place].name);
  fill(
    byId("place"),
    placeOption(0),
    atlas.levels.map(({ name, label }) =>
      html("optgroup", { label }, placesAt(name).sort(byName).map(placeOption)),
    ),
  );
  const others = atlas.scenarios.slice(1);
  fill(byId("scenario"), ...others.map(({ name, label }) => option(name, label)));
  byId("scenario").parentElement.hidden = others.length < 2;
  fillRadios("area", atlas.areas);
  fillRadios("level", atlas.levels);
  byId("play").setAttribute("aria-label", say("Play the years"));
  byId("year").setAttribute("aria-label", say("Year"));
  const lang = Object.keys(atlas.languages).find((each) => each !== atlas.lang);
  Object.assign(byId("language"), { lang, textContent: LANGUAGE_NAMES[lang] });
}

export function setUpControls() {
  for (const key of ["indicator", "place", "scenario", "area", "level"]) {
    byId(key).onchange = ({ target }) => choose({ [key]: target.value });
  }
  byId("year").max = atlas.years.length - 1;
  byId("year").oninput = ({ target }) => {
    pause();
    goTo(target.valueAsNumber);
  };
  byId("play").onclick = () => (player ? pause() : play());
  for (const key of ["names", "arrows"]) {
    byId(key).onchange = ({ target }) => choose({ [key]: target.checked ? "on" : "off" });
  }
  byId("language").onclick = ({ target }) => choose({ lang: target.lang });
  byId("clear").onclick = () => {
    choose({ place: null });
    byId("place").focus();
  };
  byId("download").onclick = () => downloadView(currentView());
  byId("download-place").onclick = () => downloadPlace(currentView());
  byId("save-image").onclick = () => saveImage(currentView());
  byId("print").onclick = () => print();
  // Not a link: a fragment holds the view, and in a notebook's frame it would load the notebook.
  byId("to-about").onclick = () => {
    byId("about").focus({ preventScroll: true });
    byId("about").scrollIntoView();
  };
  addEventListener("keydown", ({ key }) => key === "Escape" && choose({ place: null }));
}

export function showControls(view) {
  for (const key of ["indicator", "place", "scenario"]) byId(key).value = state[key];
  for (const radio of document.querySelectorAll("[type=radio]")) {
    radio.checked = state[radio.name] === radio.value;
  }
  byId("year").value = view.step;
  byId("year").setAttribute("aria-valuetext", view.year);
  byId("year-shown").textContent = view.year;
  for (const key of ["names", "arrows"]) byId(key).checked = state[key] === "on";
  byId("clear").hidden = view.place === 0;
}

export function byName(one, other) {
  return atlas.places[one].name.localeCompare(atlas.places[other].name, atlas.lang);
}

function fillRadios(key, choices) {
  byId(key).hidden = choices.length < 2;
  fill(
    byId(key).querySelector(".segments"),
    choices.map(({ name, label }) =>
      html("label", {}, html("input", { type: "radio", name: key, value: name }), label),
    ),
  );
}

function goTo(step) {
  choose({ year: String(atlas.years[step]) });
}

function play() {
  const isAtEnd = () => currentView().step === atlas.years.length - 1;
  if (isAtEnd()) goTo(0);
  const advance = () => {
    if (!isAtEnd()) goTo(currentView().step + 1);
    if (isAtEnd()) pause();
  };
  player = setInterval(advance, Math.min(600, PLAY_MILLISECONDS / atlas.years.length));
  byId("play").setAttribute("aria-pressed", "true");
}

function pause() {
  clearInterval(player);
  player = null;
  byId("play").setAttribute("aria-pressed", "false");
}
