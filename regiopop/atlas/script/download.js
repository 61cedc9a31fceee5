// Figures as CSV files that a spreadsheet in the page's language opens.

import { atlas } from "./data.js";
import { html } from "./dom.js";
import { figure, placesAt, themes } from "./view.js";

/** One indicator, area and year, for all the places on the map. */
export function downloadView(view) {
  const cuts = [0, ...placesAt(view.level)].map((place) => ({ ...view, place }));
  saveCsv(`${viewName(view)}.csv`, view.scenarios, cuts);
}

/** Every indicator, area and year, for the place of the profile. */
export function downloadPlace(view) {
  const cuts = atlas.indicators.flatMap((indicator) =>
    atlas.areas.flatMap((_, area) =>
      atlas.years.map((year, step) => ({ ...view, indicator, area, year, step })),
    ),
  );
  saveCsv(`${atlas.places[view.place].name}.csv`, view.scenarios, cuts);
}

export function viewName({ indicator, area, year }) {
  return `${indicator.name}-${atlas.areas[area].name}-${year}`;
}

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function saveCsv(name, scenarios, cuts) {
  const header = "scenario year level code name area indicator central p10 p90".split(" ");
  if (scenarios.length > 1) header.push("difference");
  const rows = scenarios.flatMap((_, side) => cuts.map((cut) => csvRow(cut, side)));
  const separator = atlas.lang === "es" ? ";" : ",";
  const lines = [header, ...rows].map((cells) => `${cells.join(separator)}\r\n`);
  // Without the byte order mark, Excel misreads accents.
  saveFile(name, new Blob(["\ufeff", ...lines], { type: "text/csv" }));
}

/** The row of the view's first scenario (`side` 0), or of the one compared with it (1). */
function csvRow(view, side) {
  const { indicator, place } = view;
  const shown = themes(view);
  const { value, low, high } = figure(view, shown[side].key, place);
  const numbers = [value, low, high];
  if (shown.length > 1) numbers.push(side ? figure(view, shown[2].key, place).value : 0 * value);
  const { level, code, officialName } = atlas.places[place];
  const texts = [level, code, officialName, atlas.areas[view.area].name, indicator.name];
  return [
    textCell(atlas.scenarios[view.scenarios[side]].name),
    view.year,
    ...texts.map(textCell),
    ...numbers.map((each) => numberCell(each, indicator.decimals)),
  ];
}

function numberCell(value, decimals) {
  if (!Number.isFinite(value)) return "";
  const text = (Math.round(value * 10 ** decimals) / 10 ** decimals).toFixed(decimals);
  return atlas.lang === "es" ? text.replace(".", ",") : text;
}

/** A spreadsheet runs a cell that starts with = + - or @, even in quotes. */
function textCell(text) {
  return `"${text.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}
