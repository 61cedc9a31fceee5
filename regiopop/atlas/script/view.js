// The reader's choices as positions in the data, and the figures found there.

import { atlas, keyOf, rowOf, series, seriesAt } from "./data.js";
import { state } from "./state.js";
import { say } from "./words.js";

export const indicatorNamed = (name) => atlas.indicators.find((each) => each.name === name);

export function currentView() {
  const indicator = indicatorNamed(state.indicator);
  const other = atlas.scenarios.findLastIndex(({ name }) => name === state.scenario);
  const step = atlas.years.indexOf(Number(state.year));
  return {
    indicator,
    step,
    year: atlas.years[step],
    area: atlas.areas.findIndex(({ name }) => name === state.area),
    level: state.level,
    place: atlas.places.findIndex(({ id }) => id === state.place),
    scenarios: other > 0 ? [0, other] : [0],
  };
}

export function placesAt(level) {
  return atlas.places.flatMap((place, position) =>
    position && place.level === level ? [position] : [],
  );
}

/** What each map, and each main column of the table, shows: a scenario, or the difference. */
export function themes(view) {
  const { indicator, scenarios } = view;
  const theme = (id, kind, scenario, title, format) => ({
    id,
    scenario,
    title,
    format,
    key: `${kind}/${scenario}/${indicator.name}`,
    legend: atlas.legends[`${kind}/${indicator.name}/${view.level}/${view.area}`],
  });
  const own = scenarios.map((scenario, i) =>
    theme(i ? "second" : "first", "value", scenario, atlas.scenarios[scenario].label, indicator),
  );
  if (own.length === 1) return own;
  const title = say("{second} minus {first}", { second: own[1].title, first: own[0].title });
  const format = { kind: "signed", decimals: indicator.decimals, unit: indicator.differenceUnit };
  return [...own, theme("difference", "difference", scenarios[1], title, format)];
}

/** An array's central course at one place, with the bounds of its ranges where it has them. */
export function course(view, key, place) {
  const bound = (position) => series(keyOf(`range/${key}`), position, rowOf(place), view.area);
  return {
    central: seriesAt(key, place, view.area),
    low: bound(0),
    high: bound(1),
    lowest: bound(2),
    highest: bound(3),
  };
}

/** The same in the year of the view. */
export function figure(view, key, place) {
  const { central, low, high } = course(view, key, place);
  const [value, from, to] = [central, low, high].map((each) => each?.[view.step] ?? Number.NaN);
  return { value, low: from, high: to, hasRange: Number.isFinite(from + to) };
}

export function isVillage(place) {
  return Boolean(atlas.scope) && seriesAt("value/0/population", place, 0)[0] < atlas.local.village;
}

/** The colour of a place, or `null` where it has no value. Classes are assigned in Python. */
export function colourOf(view, theme, place) {
  const position = seriesAt(`class/${theme.key}`, place, view.area)[view.step];
  return theme.legend.colours[position] ?? theme.legend.noDataColour;
}

/** The main origins (direction 0) or destinations (1) of a place's movers. */
export function partners(view, scenario, direction) {
  const { step } = view;
  if (atlas.scope) return [];
  const read = (name, rank) => series(`${name}/${scenario}`, view.place, direction, rank)[step];
  return Array.from({ length: atlas.partners }, (_, rank) => ({
    place: read("partners", rank),
    movers: read("movers", rank),
    year: atlas.flowYears[step],
  })).filter(({ movers }) => movers > 0);
}
