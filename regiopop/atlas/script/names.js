// Writes the names on a map, where placing.js finds room for them.

import { atlas } from "./data.js";
import { html } from "./dom.js";
import { placeNames } from "./placing.js";
import { state } from "./state.js";
import { colourOf, placesAt } from "./view.js";

// The labels are kept while the years play, and all the maps of a comparison share them.
let placed = { key: null, labels: [] };

export function drawNames({ map, overlay }, view, theme) {
  const write = (point, text, className, attributes = {}) => {
    // An element, since Leaflet would read a string as HTML.
    const icon = L.divIcon({ html: html("span", attributes, text), className, iconSize: [0, 0] });
    L.marker(point, { icon, interactive: false, keyboard: false }).addTo(overlay);
  };
  for (const [i, name] of atlas.frames.entries()) {
    write(atlas.map.frameCorners[i], name, "frame-name");
  }
  const { min, max } = map.getPixelBounds();
  const key = [
    min,
    max,
    map.getZoom(),
    atlas.scope,
    view.level,
    view.place,
    state.names,
    atlas.lang,
  ].join();
  if (key !== placed.key) {
    const isWanted = (place) =>
      place !== view.place && !atlas.frames.includes(atlas.places[place].name);
    const others = state.names === "on" ? placesAt(view.level).filter(isWanted) : [];
    // A class of size lies all over the map, and no spot can bear its name.
    const isScattered = Boolean(atlas.scope) && view.level === "size";
    placed = { key, labels: isScattered ? [] : placeNames(map, view, others) };
  }
  for (const { place, centre, text, isOnPlace, leader } of placed.labels) {
    if (leader) {
      const ends = leader.map((end) => map.unproject(end));
      L.polyline(ends, { className: "leader", interactive: false }).addTo(overlay);
    }
    const onDark = isOnPlace && isDark(colourOf(view, theme, place));
    const kind = place === view.place ? "name selected" : onDark ? "name on-dark" : "name";
    const attributes = { style: `font: ${text.font}`, "data-names": atlas.places[place].id };
    write(map.unproject(centre), text.lines.join("\n"), kind, attributes);
  }
}

function isDark(colour) {
  if (!colour) return false;
  const [red, green, blue] = [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
  return 0.299 * red + 0.587 * green + 0.114 * blue < 135;
}
