// What the reader has chosen, and its copy in the address.

import { atlas } from "./data.js";
import { enter, MUNICIPALITY, regionsByCode, whereIs } from "./scope.js";

/** Each choice as the address writes it. Every value is one of `options()`. */
export const state = {};

const listeners = [];
const isNarrow = innerWidth < 640;
let addressTimer;

/** For each choice, the values that it may take; the first is the default. */
function options() {
  const columns = ["name", "first", "second", "difference", "launch", "population", "chance"];
  // A run that was made for one place opens on it, and at its level.
  const focus = atlas.places.filter(({ id }) => id === atlas.focus);
  const levels = atlas.levels.map(({ name }) => name);
  return {
    indicator: [atlas.opening, ...atlas.indicators.map(({ name }) => name)],
    year: atlas.years.map(String).reverse(),
    area: atlas.areas.map(({ name }) => name),
    level: [...levels.filter((name) => name === whereIs(atlas.focus)?.level), ...levels],
    within: [...regionsByCode().keys()],
    place: [...focus, ...atlas.places].map(({ id }) => id),
    scenario: atlas.scenarios.slice(1).map(({ name }) => name),
    sort: columns.flatMap((column) => [column, `-${column}`]),
    names: atlas.scenarios.length > 1 || isNarrow ? ["off", "on"] : ["on", "off"],
    arrows: ["off", "on"],
    lang: Object.keys(atlas.languages),
  };
}

export function onChange(listener) {
  listeners.push(listener);
}

export function choose(changes) {
  const wanted = { ...state, ...changes, ...implied(changes) };
  const settle = (keys) => {
    const all = options();
    for (const key of keys ?? Object.keys(all)) {
      state[key] = all[key].includes(wanted[key]) ? wanted[key] : all[key][0];
    }
  };
  settle(["lang", "level", "within"]);
  enter(state.lang, state.level, state.within);
  // Municipalities lack some years.
  const away = (year) => Math.abs(year - Number.parseInt(wanted.year, 10));
  if (atlas.scope && away(atlas.years[0]) >= 0) {
    wanted.year = String(
      atlas.years.reduce((best, year) => (away(year) < away(best) ? year : best)),
    );
  }
  settle();
  // A region cannot be shown on a map of groups, nor the reverse.
  const { level } = atlas.places.find(({ id }) => id === state.place);
  if (level !== state.level) state.place = atlas.places[0].id;
  for (const listener of listeners) listener();
  // Safari refuses more than a few changes of address a second, which dragging the slider makes.
  clearTimeout(addressTimer);
  addressTimer = setTimeout(writeAddress, 150);
}

/** A place brings its level with it, and municipalities open in the region that was chosen. */
function implied({ place, level, within }) {
  const found = whereIs(place);
  const isOpen = level === undefined && state.level === MUNICIPALITY;
  const isWhole = found?.level === "country" || (isOpen && place === atlas.places[0].id);
  if (found && !isWhole) return found;
  const isOpening = level === MUNICIPALITY && !within && whereIs(state.place)?.level === "region";
  return isOpening ? { within: state.place.slice("region:".length) } : {};
}

export function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  choose(Object.fromEntries(Object.keys(options()).map((key) => [key, given.get(key)])));
}

function writeAddress() {
  const changed = Object.entries(options())
    .filter(([key, values]) => state[key] !== values[0])
    .filter(([key]) => key !== "within" || state.level === MUNICIPALITY)
    .map(([key]) => [key, state[key]]);
  const fragment = String(new URLSearchParams(changed)).replaceAll("%3A", ":");
  if (fragment === location.hash.slice(1)) return;
  try {
    history.replaceState(null, "", `#${fragment}`);
  } catch {
    // A notebook's frame has no address of its own. The view works without one.
  }
}
