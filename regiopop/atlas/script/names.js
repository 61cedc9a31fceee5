// Names on the map: as many as fit without touching, the most populous places first.

import { atlas } from "./data.js";
import { html } from "./dom.js";
import { state } from "./state.js";
import { colourOf, figure, placesAt } from "./view.js";

const HEIGHT = 12;
const ruler = document.createElement("canvas").getContext("2d");

export function drawNames({ map, overlay }, view, theme) {
  const write = (point, text, className) => {
    // An element, since Leaflet would read a string as HTML.
    const icon = L.divIcon({ html: html("span", {}, text), className, iconSize: [0, 0] });
    L.marker(point, { icon, interactive: false, keyboard: false }).addTo(overlay);
  };
  for (const { corner, name } of atlas.map.frames) write(corner, name, "frame-name");
  if (state.names === "off") return;
  ruler.font = `10.5px ${getComputedStyle(document.body).fontFamily}`;
  const launch = { ...view, area: 0, step: 0 };
  const people = new Map(
    placesAt(view.level).map((place) => [place, figure(launch, "value/0/population", place).value]),
  );
  const taken = [];
  for (const [place] of [...people].sort((one, other) => other[1] - one[1])) {
    const isBelow = atlas.map.namedBelow.includes(place);
    const room = isBelow ? map.getSize().x / 4 : 1.2 * atlas.map.widths[place] * 2 ** map.getZoom();
    const lines = spellings(atlas.places[place]).find((each) => widthOf(each) <= room);
    if (!lines || atlas.map.frames.some(({ name }) => name === lines[0])) continue;
    const half = L.point(widthOf(lines) / 2 + 2, (HEIGHT * lines.length) / 2);
    const centre = map.project(atlas.map.anchors[place]).add([0, isBelow ? half.y + 5 : 0]);
    const box = L.bounds(centre.subtract(half), centre.add(half));
    if (taken.some((other) => other.overlaps(box))) continue;
    taken.push(box);
    const onDark = !isBelow && isDark(colourOf(view, theme, place));
    write(map.unproject(centre), lines.join("\n"), onDark ? "name on-dark" : "name");
  }
}

/** Ways to write a name as lines, best first: whole, in its first language, cut short, or halved. */
function spellings({ name, officialName }) {
  const words = name.split(" ");
  const middle = Math.ceil(words.length / 2);
  const halves = [words.slice(0, middle).join(" "), words.slice(middle).join(" ")];
  return [[name], [name.split("/")[0]], [officialName.split(", ")[0]], halves];
}

function widthOf(lines) {
  return Math.max(...lines.map((line) => ruler.measureText(line).width));
}

function isDark(colour) {
  if (!colour) return false;
  const [red, green, blue] = [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
  return 0.299 * red + 0.587 * green + 0.114 * blue < 135;
}
