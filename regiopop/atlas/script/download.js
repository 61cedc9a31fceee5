// The view as a CSV file that a spreadsheet in the page's language opens.

import { atlas } from "./data.js";
import { html } from "./dom.js";
import { figure, placesAt, themes } from "./view.js";

export function downloadCsv(view) {
  const [separator, point] = atlas.lang === "es" ? [";", ","] : [",", "."];
  const { indicator, year } = view;
  const area = atlas.areas[view.area].name;
  const scale = 10 ** indicator.decimals;
  const decimal = (value) =>
    Number.isFinite(value)
      ? (Math.round(value * scale) / scale).toFixed(indicator.decimals).replace(".", point)
      : "";
  const shown = themes(view);
  const difference = shown.find(({ id }) => id === "difference");
  const header = "scenario year level code name area indicator central p10 p90".split(" ");
  const rows = shown.slice(0, 2).flatMap((theme) =>
    [0, ...placesAt(view.level)].map((place) => {
      const { level, code, officialName } = atlas.places[place];
      const { value, low, high } = figure(view, theme.key, place);
      const numbers = [value, low, high];
      if (difference) {
        const isFirst = theme.id === "first";
        numbers.push(isFirst ? 0 * value : figure(view, difference.key, place).value);
      }
      const texts = [level, code, officialName, area, indicator.name].map(textCell);
      return [textCell(theme.title), year, ...texts, ...numbers.map(decimal)];
    }),
  );
  if (difference) header.push("difference");
  const lines = [header, ...rows].map((cells) => `${cells.join(separator)}\r\n`);
  // Without the byte order mark, Excel misreads accents.
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  html("a", { href, download: `${indicator.name}-${area}-${year}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** A spreadsheet runs a cell that starts with = + - or @, even in quotes. */
function textCell(text) {
  return `"${text.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}
