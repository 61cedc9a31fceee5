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

/** One of the evenly spaced `ticks`, with the decimals that their step needs. */
export function axisTick(value, ticks) {
  const step = (ticks[1] ?? 1) - ticks[0];
  const decimals = (unit) => Math.max(0, Math.ceil(-Math.log10(step / unit) - 1e-6));
  if (step < 1e5 || value === 0 || ticks.every((each) => Math.abs(each) < 1e6))
    return number(value, decimals(1));
  return `${number(value / 1e6, decimals(1e6))}\u00a0M`;
}

/** A legend's break, as `text` unless it reads better in millions. */
export function breakTick(value, text) {
  if (Math.abs(value) < 1e6 || value % 1e3) return text;
  const signDisplay = text.startsWith("+") ? "always" : "auto";
  return `${format(value / 1e6, { maximumFractionDigits: 3, signDisplay })}\u00a0M`;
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
  const key = JSON.stringify([atlas.lang, options]);
  if (!formats.has(key)) {
    // Spanish leaves four digits ungrouped by default, which misaligns a column.
    formats.set(key, new Intl.NumberFormat(atlas.lang, { useGrouping: "always", ...options }));
  }
  return formats.get(key).format(value).replace("-", "−");
}
