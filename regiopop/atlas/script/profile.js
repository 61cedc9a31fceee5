// The profile of the chosen place, or of the country.

import { componentChart, fanChart, pyramidChart } from "./charts.js";
import { atlas, seriesAt } from "./data.js";
import { byId, fill, html, keyItem } from "./dom.js";
import { course, figure, indicatorNamed, isVillage, partners } from "./view.js";
import { indicatorValue, number, say, span, withUnit } from "./words.js";

const scenarioName = (scenario) => atlas.scenarios[scenario].label;
const isComparison = (view) => view.scenarios.length > 1;

export function showProfile(view) {
  const { area: own } = atlas.places[view.place];
  const ownArea = { rural: say("Rural municipality"), urban: say("Urban municipality") }[own];
  const area = ownArea ?? (view.area > 0 && atlas.areas[view.area].long);
  const day = say("1 January {year}", view);
  byId("profile-title").textContent = atlas.places[view.place].name;
  byId("profile-subtitle").textContent = [own && atlas.places[0].name, area, day]
    .filter(Boolean)
    .join(" · ");
  document.body.classList.toggle("of-place", view.place > 0);
  const isInhabited = seriesAt("value/0/population", view.place, view.area).some(Boolean);
  const { name, kind } = view.indicator;
  const isInHeadline = ["population", "change", "chance_of_decline"].includes(name);
  const hasOwnFan = !isInHeadline && !["flag", "year"].includes(kind);
  fill(
    byId("profile-body"),
    isInhabited
      ? [
          villageNote(view),
          headline(view),
          hasOwnFan && fanSection(view, "indicator-fan", view.indicator),
          fanSection(view, "population-fan", indicatorNamed("population"), observedPast(view)),
          pyramidSection(view),
          !atlas.scope && componentSection(view),
          movesSection(view),
        ]
      : html("p", { class: "note" }, say("Nobody lives in this area.")),
  );
}

function section(id, title, detail, ...content) {
  const heading = html("h3", {}, `${title} `, detail && html("small", {}, detail));
  return html("section", { id }, heading, content);
}

function villageNote(view) {
  if (!isVillage(view.place)) return null;
  const [people] = seriesAt("value/0/population", view.place, view.area);
  const text = say(
    "Little can be known of a place that had {count} people in {launch}. A few families arriving or leaving would change these figures, and its ages are estimates.",
    { count: number(people), launch: atlas.years[0] },
  );
  return html("p", { id: "village" }, text);
}

function headline(view) {
  const launch = atlas.years[0];
  const summary = (scenario, i) => {
    const read = (name) => figure(view, `value/${scenario}/${name}`, view.place);
    const [people, change, chance] = ["population", "change", "chance_of_decline"].map(read);
    const percent = (value, name) => withUnit(indicatorValue(value, indicatorNamed(name)), "%");
    const line = (id, label, value) =>
      html("div", { class: id }, html("dt", {}, label), html("dd", {}, value));
    const range = span(people.low, people.high, indicatorNamed("population"));
    return html(
      "div",
      {},
      isComparison(view) && keyItem(`line ${i ? "second" : "first"}`, scenarioName(scenario)),
      html("p", { class: "people" }, html("b", {}, number(people.value)), " ", say("inhabitants")),
      html(
        "dl",
        {},
        people.hasRange && line("range", say("80% range"), range),
        line("change", say("Change since {launch}", { launch }), percent(change.value, "change")),
        Number.isFinite(chance.value) &&
          line(
            "chance",
            say("Chance of fewer people than in {launch}", { launch }),
            percent(chance.value, "chance_of_decline"),
          ),
      ),
    );
  };
  return html("div", { id: "headline" }, view.scenarios.map(summary));
}

function observedPast(view) {
  if (atlas.scope) return null;
  const values = seriesAt("history", view.place, view.area);
  const first = values.findIndex(Number.isFinite);
  if (values.filter(Number.isFinite).length < 2) return null;
  return { years: atlas.pastYears.slice(first), values: values.slice(first) };
}

function fanSection(view, id, indicator, past = null) {
  const { name, label, unitAfterLabel } = indicator;
  const courses = view.scenarios.map((each) => course(view, `value/${each}/${name}`, view.place));
  if (!courses[0].central.some(Number.isFinite)) return null;
  const lines = isComparison(view) ? view.scenarios.map(scenarioName) : [say("Central projection")];
  const reading = (scenario, i) => {
    const { value, low, high, hasRange } = figure(view, `value/${scenario}/${name}`, view.place);
    const range = hasRange && html("small", {}, ` (${span(low, high, indicator)})`);
    const term = html("dt", {}, isComparison(view) ? lines[i] : view.year);
    return html("div", {}, term, html("dd", {}, indicatorValue(value, indicator), range));
  };
  return section(
    id,
    label,
    unitAfterLabel,
    name !== "population" && html("dl", {}, view.scenarios.map(reading)),
    fanChart({ title: label, years: atlas.years, courses, past, year: view.year }),
    html(
      "p",
      { class: "key" },
      past && keyItem("line past", say("Observed")),
      lines.map((text, i) => keyItem(`line ${i ? "second" : "first"}`, text)),
      courses[0].low && keyItem(isComparison(view) ? "band" : "band inner", say("80% range")),
      courses[0].lowest && !isComparison(view) && keyItem("band", say("90% range")),
    ),
  );
}

function pyramidSection(view) {
  const { pyramidYears: years, ages } = atlas;
  if (!seriesAt("pyramid/0", 0, 0, 0, 0)) return null;
  const distances = years.map((year) => Math.abs(year - view.year));
  const step = distances.indexOf(Math.min(...distances));
  const people = (stored) => (atlas.scope ? (stored / atlas.local.rootSteps) ** 2 : stored);
  const [first, last] = [0, view.scenarios.at(-1)].map((scenario) =>
    [0, 1].map((sex) =>
      ages.map((_, age) =>
        seriesAt(`pyramid/${scenario}`, view.place, view.area, sex, age).map(people),
      ),
    ),
  );
  const at = (sexes, when) => sexes.map((sex) => sex.map((age) => age[when]));
  const names = isComparison(view) ? view.scenarios.map(scenarioName) : [years[0], years[step]];
  const title = say("Age and sex, {year}", { year: years[step] });
  return section(
    "pyramid",
    title,
    say("people"),
    pyramidChart({
      title,
      ages,
      bars: at(last, step),
      outline: at(first, isComparison(view) ? step : 0),
      // Over all the years, so that the axis holds still while they play.
      most: Math.max(1, ...first.flat(2), ...last.flat(2)),
    }),
    html("p", { class: "key" }, keyItem("sexes", names[1]), keyItem("line contour", names[0])),
  );
}

function componentSection(view) {
  const totals = (scenario, part) =>
    seriesAt(`components/${scenario}`, part, view.place, view.area);
  const parts = atlas.components
    .map((each, part) => ({ ...each, part, totals: totals(view.scenarios.at(-1), part) }))
    .filter(({ part }) => view.scenarios.some((scenario) => totals(scenario, part).some(Boolean)));
  const row = (heading, read) => {
    const values = view.scenarios.map(read);
    if (isComparison(view)) values.push(values[1] - values[0]);
    const cells = values.map((value) => html("td", {}, number(value, 0, true)));
    return html("tr", {}, html("th", { scope: "row" }, heading), cells);
  };
  const growth = (scenario) => {
    const people = seriesAt(`value/${scenario}/population`, view.place, view.area);
    return people[view.step] - people[0];
  };
  const period = say("From {launch} to {year}", { launch: atlas.years[0], year: view.year });
  const columns = isComparison(view)
    ? [...view.scenarios.map(scenarioName), say("Difference")]
    : [""];
  const rows = parts.map(({ name, label, part }) =>
    row(keyItem(`bar ${name}`, label), (scenario) => totals(scenario, part)[view.step]),
  );
  const title = say("Why the population changes");
  return section(
    "components",
    title,
    withScenario(view, say("people a year")),
    componentChart({ title, years: atlas.years, parts, year: view.year }),
    html(
      "table",
      {},
      html("thead", {}, html("tr", {}, ...[period, ...columns].map(columnHeading))),
      html("tbody", {}, rows),
      html("tfoot", {}, row(say("Total change"), growth)),
    ),
  );
}

function movesSection(view) {
  const lists = [0, 1].map((direction) => partners(view, view.scenarios.at(-1), direction));
  if (lists.flat().length === 0) return null;
  const row = ({ place, movers }) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, atlas.places[place].name),
      html("td", {}, number(movers)),
    );
  const table = (way, direction) =>
    html(
      "table",
      { class: way },
      html(
        "caption",
        {},
        keyItem(`arrow ${way}`, direction ? say("Main destinations") : say("Main origins")),
      ),
      html("tbody", {}, lists[direction].map(row)),
    );
  return section(
    "moves",
    say("Moves within the country, {year}", { year: lists.flat()[0].year }),
    withScenario(
      view,
      view.area > 0 ? say("people a year, rural and urban together") : say("people a year"),
    ),
    html("div", { class: "pair" }, ["in", "out"].map(table)),
  );
}

function columnHeading(text) {
  return html("th", { scope: "col" }, text);
}

function withScenario(view, text) {
  return isComparison(view) ? `${text} · ${scenarioName(view.scenarios[1])}` : text;
}
