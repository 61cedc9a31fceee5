// A map's legend. Its classes span all the years, so it holds still while they play.

import { fill, html } from "./dom.js";
import { breakTick } from "./words.js";

export function swatch(colour) {
  const style = colour && `background: ${colour}`;
  return html("i", { class: colour ? "swatch" : "swatch missing", style });
}

export function showLegend(element, { legend, format }) {
  const { colours, labels, breaks, isScale, noData, hasGaps } = legend;
  const ticks = legend.ticks.map((text, i) => breakTick(breaks[i], text));
  const isCrowded = ticks.some(({ length }) => length > 5);
  const item = (colour, label) => html("span", { class: "key-item" }, swatch(colour), label);
  const step = (colour, i) =>
    html(
      "span",
      { class: "step", role: "img", "aria-label": labels[i], title: labels[i] },
      swatch(colour),
      i > 0 && html("span", { class: "break" }, ticks[i - 1]),
    );
  fill(
    element,
    format.unit && html("span", { class: "unit" }, format.unit),
    isScale
      ? html("span", { class: isCrowded ? "steps crowded" : "steps" }, colours.map(step))
      : colours.map((colour, i) => item(colour, labels[i])),
    hasGaps && item(legend.noDataColour, noData),
  );
}
