// The profile's charts, drawn as SVG from plain series.

import { svg } from "./dom.js";
import { axisTick, say } from "./words.js";

const WIDTH = 360;

/** Each scenario's central line and ranges, after the observed past if there is one. */
export function fanChart({ title, years, courses, past, year }) {
  const values = [...courses.flatMap(Object.values), past?.values].flat();
  const { x, y, draw } = timeFrame(title, past?.years[0] ?? years[0], years.at(-1), values, year);
  const known = (xs, ys) =>
    xs.flatMap((at, i) => (Number.isFinite(ys[i]) ? [`${x(at)},${y(ys[i])}`] : []));
  const band = (low, high, kind) =>
    low &&
    svg("polygon", {
      class: `band ${kind}`,
      points: [...known(years, high), ...known(years, low).reverse()].join(" "),
    });
  const line = (xs, ys, kind) =>
    svg("polyline", { class: `line ${kind}`, points: known(xs, ys).join(" ") });
  const dot = (value, kind) =>
    Number.isFinite(value) && svg("circle", { class: kind, cx: x(year), cy: y(value), r: 3.5 });
  const kinds = ["first", "second"];
  return draw(
    courses.length === 1 && band(courses[0].lowest, courses[0].highest, "first"),
    courses.map(({ low, high }, i) => band(low, high, kinds[i])),
    past && line(past.years, past.values, "past"),
    courses.map(({ central }, i) => line(years, central, kinds[i])),
    courses.map(({ central }, i) => dot(central[years.indexOf(year)], kinds[i])),
  );
}

/** Gains stacked above zero and losses below, as yearly means of the running `totals`. */
export function componentChart({ title, years, parts, year }) {
  const bars = years.slice(1).flatMap((end, i) => {
    const reached = { gain: 0, loss: 0 };
    return parts.map(({ name, totals }) => {
      const value = (totals[i + 1] - totals[i]) / (end - years[i]);
      const side = value < 0 ? "loss" : "gain";
      reached[side] += value;
      return { name, start: years[i], end, from: reached[side] - value, to: reached[side] };
    });
  });
  const values = [0, ...bars.map(({ to }) => to)];
  const { x, y, draw } = timeFrame(title, years[0], years.at(-1), values, year);
  return draw(
    bars.map(({ name, start, end, from, to }) =>
      svg("rect", {
        class: `bar ${name}${end > year ? " later" : ""}`,
        x: x(start),
        width: 0.86 * (x(end) - x(start)),
        y: Math.min(y(from), y(to)),
        height: Math.abs(y(to) - y(from)),
      }),
    ),
    svg("line", { class: "zero", x1: x(years[0]), x2: x(years.at(-1)), y1: y(0), y2: y(0) }),
  );
}

/** Men left and women right: `bars` against an `outline`, each by sex (women first) and age. */
export function pyramidChart({ title, ages, bars, outline, most }) {
  const [height, top, bottom, gutter] = [190, 4, 18, 18];
  const ticks = roundTicks(0, most, 2.5).filter((value) => value <= most);
  const x = (sex, value) =>
    WIDTH / 2 + (sex ? -1 : 1) * (gutter + (value / most) * (WIDTH / 2 - gutter - 22));
  const row = (height - top - bottom) / ages.length;
  const y = (age) => height - bottom - age * row;
  const half = (sex) => [
    ticks.map((value) => [
      svg("line", { class: "grid", x1: x(sex, value), x2: x(sex, value), y1: top, y2: y(0) }),
      label(x(sex, value), height - 4, "middle", axisTick(value, ticks)),
    ]),
    bars[sex].map((value, age) =>
      svg("rect", {
        class: sex ? "male" : "female",
        x: Math.min(x(sex, 0), x(sex, value)),
        width: Math.abs(x(sex, value) - x(sex, 0)),
        y: y(age + 1) + 0.4,
        height: row - 0.8,
      }),
    ),
    svg("polyline", {
      class: "line contour",
      points: outline[sex]
        .map((value, age) => `${x(sex, value)},${y(age)} ${x(sex, value)},${y(age + 1)}`)
        .join(" "),
    }),
    label(sex ? 2 : WIDTH - 2, top + 9, sex ? "start" : "end", sex ? say("Men") : say("Women")),
  ];
  const ageLabel = (age, i) =>
    age % 20 === 0 && label(WIDTH / 2, y(i), "middle", i === ages.length - 1 ? `${age}+` : age);
  return chart(title, height, half(0).flat(), half(1).flat(), ages.map(ageLabel));
}

function timeFrame(title, first, last, values, year) {
  const [height, top, bottom, right] = [150, 8, 20, 14];
  const known = values.filter(Number.isFinite);
  const ticks = roundTicks(Math.min(...known), Math.max(...known), 4);
  const texts = ticks.map((value) => axisTick(value, ticks));
  const left = 10 + 6 * Math.max(...texts.map(({ length }) => length));
  const x = (at) => left + ((at - first) / (last - first)) * (WIDTH - left - right);
  const y = (value) =>
    top + ((ticks.at(-1) - value) / (ticks.at(-1) - ticks[0])) * (height - top - bottom);
  const isInside = (at) => Number.isInteger(at) && at >= first && at <= last;
  const axes = [
    ...ticks.flatMap((value, i) => [
      svg("line", { class: "grid", x1: left, x2: WIDTH - right, y1: y(value), y2: y(value) }),
      label(left - 6, y(value) + 3.5, "end", texts[i]),
    ]),
    ...roundTicks(first, last, 6)
      .filter(isInside)
      .map((at) => label(x(at), height - 4, "middle", at)),
    svg("line", { class: "now", x1: x(year), x2: x(year), y1: top, y2: height - bottom }),
  ];
  return { x, y, draw: (...marks) => chart(title, height, axes, ...marks) };
}

/** About `count` steps of 1, 2 or 5 times a power of ten that cover `low` to `high`. */
function roundTicks(low, high, count) {
  const rough = (high - low || Math.abs(high) / 10 || count) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
  const first = Math.floor(low / step + 1e-9);
  const steps = Math.max(1, Math.ceil(high / step - 1e-9) - first);
  return Array.from({ length: steps + 1 }, (_, i) => (first + i) * step);
}

function label(x, y, anchor, text) {
  return svg("text", { x, y, "text-anchor": anchor }, String(text));
}

function chart(title, height, ...marks) {
  const frame = { class: "chart", viewBox: `0 0 ${WIDTH} ${height}`, role: "img" };
  return svg("svg", { ...frame, "aria-label": title }, ...marks);
}
