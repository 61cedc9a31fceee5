// Phrases and numbers in the page's language.

import { atlas } from "./data.js";

const MISSING = "–";
const formats = new Map();

/** Translate English text, and fill its {fields}. */
export function say(text, values = {}) {
  return (atlas.words[text] ?? text).replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

export function number(value, decimals = 0, signed = false) {
  if (!Number.isFinite(value)) return MISSING;
  return format(value, {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    signDisplay: signed ? "exceptZero" : "negative",
  });
}

/** A round number on an axis or a legend, in millions where all of `among` allow it. */
export function tick(value, among) {
  const step = Math.min(...among.slice(1).map((next, i) => next - among[i]));
  if (Math.abs(value) >= 1e6 && step >= 1e3) {
    return `${format(value / 1e6, { maximumFractionDigits: 3 })}\u00a0M`;
  }
  return format(value, { maximumFractionDigits: 6, signDisplay: "negative" });
}

export function indicatorValue(value, { kind, decimals }) {
  if (!Number.isFinite(value)) return MISSING;
  if (kind === "flag") return value ? say("Yes") : say("No");
  if (kind === "year") return String(value);
  return number(value, decimals, kind === "signed");
}

export function withUnit(text, unit) {
  if (text === MISSING || !unit) return text;
  return unit === "%" ? say("{value}%", { value: text }) : `${text} ${unit}`;
}

export function span(low, high, indicator) {
  if (!Number.isFinite(low + high)) return MISSING;
  const [from, to] = [low, high].map((value) => indicatorValue(value, indicator));
  return say("{low} to {high}", { low: from, high: to });
}

function format(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) {
    // Spanish leaves four digits ungrouped by default, which misaligns a column.
    formats.set(key, new Intl.NumberFormat(atlas.lang, { useGrouping: "always", ...options }));
  }
  return formats.get(key).format(value).replace("-", "−");
}
