// The menus, the year slider and the buttons.

import { atlas } from "./data.js";
import { byId, fill, html } from "./dom.js";
import { downloadPlace, downloadView } from "./download.js";
import { saveImage } from "./image.js";
import { MUNICIPALITY, municipalityName, regionsByCode, whereIs } from "./scope.js";
import { choose, state } from "./state.js";
import { currentView, placesAt } from "./view.js";
import { say } from "./words.js";

const PLAY_MILLISECONDS = 12000;
const MOST_BUTTONS = 3;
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
    atlas.levels.map(({ name, label }) => {
      const places = placesAt(name).sort(byName);
      return places.length > 0 && html("optgroup", { label }, places.map(placeOption));
    }),
  );
  const regions = [...regionsByCode().values()];
  regions.sort((one, other) => one.name.localeCompare(other.name, atlas.lang));
  fill(byId("within"), ...regions.map(({ code, name }) => option(code, name)));
  byId("find").parentElement.hidden = !atlas.local;
  byId("clear").textContent = `← ${atlas.places[0].name}`;
  byId("year").max = atlas.years.length - 1;
  const others = atlas.scenarios.slice(1);
  fill(byId("scenario"), ...others.map(({ name, label }) => option(name, label)));
  byId("scenario").parentElement.hidden = others.length < 2;
  fillRadios("area", atlas.areas);
  const isLong = atlas.levels.length > MOST_BUTTONS;
  fillRadios("level", isLong ? [] : atlas.levels);
  fill(byId("levels"), isLong && atlas.levels.map(({ name, label }) => option(name, label)));
  byId("levels").parentElement.hidden = !isLong;
  byId("play").setAttribute("aria-label", say("Play the years"));
  byId("year").setAttribute("aria-label", say("Year"));
  const lang = Object.keys(atlas.languages).find((each) => each !== atlas.lang);
  Object.assign(byId("language"), { lang, textContent: LANGUAGE_NAMES[lang] });
}

export function setUpControls() {
  for (const key of ["indicator", "place", "scenario", "area", "level", "within"]) {
    byId(key).onchange = ({ target }) => choose({ [key]: target.value });
  }
  byId("levels").onchange = ({ target }) => choose({ level: target.value });
  byId("open").onclick = () =>
    choose(
      state.level === MUNICIPALITY
        ? { level: "region", place: `region:${state.within}` }
        : { level: MUNICIPALITY },
    );
  setUpFinding();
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

/** The list of all municipalities is long, so it is made only when it is first wanted. */
function setUpFinding() {
  const ids = new Map();
  byId("find").onfocus = () => {
    if (ids.size) return;
    const regions = regionsByCode();
    for (const [i, code] of atlas.local.codes.entries()) {
      const text = `${municipalityName(i)} (${regions.get(atlas.local.regions[i]).name})`;
      ids.set(text, `${MUNICIPALITY}:${code}`);
    }
    fill(
      byId("found"),
      [...ids.keys()].map((value) => html("option", { value })),
    );
  };
  byId("find").onchange = ({ target }) => {
    const text = target.value.trim();
    const begins = (each) => each.toLowerCase().startsWith(`${text.toLowerCase()} (`);
    const [named, ...others] = [...ids.keys()].filter(begins);
    const place = ids.get(others.length || !named ? text : named) ?? `${MUNICIPALITY}:${text}`;
    if (!whereIs(place)) return;
    target.value = "";
    choose({ place });
  };
}

export function showControls(view) {
  for (const key of ["indicator", "place", "scenario", "within"]) byId(key).value = state[key];
  const isOpen = state.level === MUNICIPALITY;
  byId("levels").value = state.level;
  byId("within").parentElement.hidden = !isOpen;
  byId("open").hidden = !atlas.local || !(isOpen || (state.level === "region" && view.place > 0));
  byId("open").textContent = isOpen
    ? `← ${atlas.levels[0].label}`
    : say("Municipalities of {name}", atlas.places[view.place]);
  byId("definition").hidden = view.area === 0 && view.indicator.name !== "urban_share";
  byId("arrows").parentElement.hidden = Boolean(atlas.scope);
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
