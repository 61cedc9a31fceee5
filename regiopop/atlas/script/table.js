// The sortable table of the view.

import { byName } from "./controls.js";
import { atlas } from "./data.js";
import { byId, fill, html } from "./dom.js";
import { swatch } from "./legend.js";
import { choose, state } from "./state.js";
import { colourOf, figure, indicatorNamed, placesAt, themes } from "./view.js";
import { indicatorValue, say, span } from "./words.js";

export function setUpTable() {
  byId("table").onclick = ({ target }) => {
    const { sort, place } = target.closest("[data-sort], [data-place]")?.dataset ?? {};
    if (place) choose({ place: place === state.place ? null : place });
    if (!sort) return;
    const [first, second] = sort === "name" ? [sort, `-${sort}`] : [`-${sort}`, sort];
    choose({ sort: state.sort === first ? second : first });
  };
}

export function showTable(view) {
  const columns = tableColumns(view);
  const sorted = columns.find(({ id }) => id === state.sort.replace("-", ""));
  const direction = state.sort.startsWith("-") ? -1 : 1;
  const places = placesAt(view.level).sort((one, other) => direction * byName(one, other));
  if (sorted) {
    // Places with no value go last, whichever the direction.
    const rank = new Map(places.map((place) => [place, direction * sorted.value(place)]));
    const finite = (place) => (Number.isNaN(rank.get(place)) ? Number.MAX_VALUE : rank.get(place));
    places.sort((one, other) => finite(one) - finite(other));
  }
  const heading = ({ id, title, detail, minor }) => {
    const order = direction > 0 ? "ascending" : "descending";
    const content = [title, detail && html("small", {}, detail)];
    const sort = id === (sorted?.id ?? "name") ? order : null;
    return html(
      "th",
      { scope: "col", "aria-sort": sort, class: minor ? "minor" : null },
      id ? html("button", { type: "button", "data-sort": id, id: `sort-${id}` }, content) : content,
    );
  };
  const row = (place) => {
    const { id, name } = atlas.places[place];
    const button = html("button", { type: "button", id: `row-${place}` }, name);
    return html(
      "tr",
      { "data-place": id, "aria-current": place && place === view.place ? "true" : null },
      html("th", { scope: "row" }, button),
      columns.map(({ cell, minor }) => html("td", { class: minor ? "minor" : null }, cell(place))),
    );
  };
  const focused = byId("table").contains(document.activeElement) && document.activeElement.id;
  const headings = [{ id: "name", title: say("Name") }, ...columns].map(heading);
  fill(
    byId("table"),
    html("thead", {}, html("tr", {}, headings)),
    html("tbody", {}, [0, ...places].map(row)),
  );
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

function tableColumns(view) {
  const shown = themes(view);
  const { indicator } = view;
  const main = shown.flatMap((theme) => {
    const at = (place) => figure(view, theme.key, place);
    const value = {
      id: theme.id,
      title: shown.length > 1 ? theme.title : say("Value"),
      detail: theme.format.unit,
      value: (place) => at(place).value,
      cell: (place) => [
        indicatorValue(at(place).value, theme.format),
        place ? swatch(colourOf(view, theme, place)) : html("i", { class: "swatch blank" }),
      ],
    };
    const range = {
      title: say("80% range"),
      cell: (place) => html("span", {}, span(at(place).low, at(place).high, indicator)),
      minor: shown.length > 1,
    };
    return at(0).hasRange ? [value, range] : [value];
  });
  if (shown.length > 1) return main;

  const context = (id, name, step, title, detail) => {
    const value = (place) => figure({ ...view, step }, `value/0/${name}`, place).value;
    const cell = (place) => indicatorValue(value(place), indicatorNamed(name));
    return { id, title, detail, value, cell, minor: true };
  };
  const population = indicatorNamed("population").label;
  return [
    ...main,
    context("launch", "population", 0, population, String(atlas.years[0])),
    indicator.name !== "population" &&
      context("population", "population", view.step, population, String(view.year)),
    indicator.name !== "chance_of_decline" &&
      indicatorNamed("chance_of_decline") &&
      context("chance", "chance_of_decline", view.step, say("Chance of decline"), "%"),
  ].filter(Boolean);
}
