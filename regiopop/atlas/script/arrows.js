// The main moves to and from the chosen place, as arrows whose width is in proportion to movers.

import { atlas } from "./data.js";
import { svg } from "./dom.js";
import { partners } from "./view.js";

const STEPS = 24;

export function drawArrows({ map, overlay }, view, scenario) {
  const bounds = L.latLngBounds(atlas.map.bounds);
  const origin = map.project(bounds.getNorthWest());
  const pixel = (point) => map.project(point).subtract(origin);
  // One scale for all the maps on the page, so that they can be compared.
  const all = view.scenarios.flatMap((each) => [0, 1].flatMap((way) => partners(view, each, way)));
  const most = Math.max(...all.map(({ movers }) => movers));
  const widest = Math.min(10, map.getSize().x / 60);
  const arrows = ["in", "out"].map((way, direction) =>
    partners(view, scenario, direction).map(({ place, movers }) => {
      const ends = [place, view.place].map((end) => pixel(atlas.map.centres[end]));
      const [from, to] = way === "in" ? ends : ends.reverse();
      if (from.distanceTo(to) < 4) return null;
      const corners = arrowShape(from, to, Math.max(2, (widest * movers) / most));
      const points = corners.map(({ x, y }) => `${x},${y}`).join(" ");
      return svg("polygon", { class: `arrow ${way}`, points });
    }),
  );
  // Not Leaflet's polygons: it rounds their corners to whole pixels, and thin curves wobble.
  const { x, y } = pixel(bounds.getSouthEast());
  const picture = svg("svg", { viewBox: `0 0 ${x} ${y}`, overflow: "visible" }, arrows);
  L.svgOverlay(picture, bounds, { pane: "shadowPane" }).addTo(overlay);
}

/** The outline of an arrow that bends to its left, so that the two ways of a pair lie apart. */
function arrowShape(from, to, width) {
  const chord = to.subtract(from);
  const length = from.distanceTo(to);
  const left = L.point(chord.y, -chord.x).divideBy(length);
  const bend = Math.min(0.14 * length, 36);
  const at = (t) => from.add(chord.multiplyBy(t)).add(left.multiplyBy(4 * bend * t * (1 - t)));
  const gap = Math.min(0.15, 13 / length);
  const neck = 1 - gap - Math.min(0.35, (6 + width) / length);
  const beside = (t, offset) => {
    const heading = at(t + 0.01).subtract(at(t));
    const scale = offset / Math.hypot(heading.x, heading.y);
    return at(t).add(L.point(heading.y * scale, -heading.x * scale));
  };
  const along = Array.from({ length: STEPS + 1 }, (_, i) => gap + ((neck - gap) * i) / STEPS);
  const barb = width / 2 + 3.5;
  return [
    ...along.map((t) => beside(t, width / 2)),
    beside(neck, barb),
    at(1 - gap),
    beside(neck, -barb),
    ...along.reverse().map((t) => beside(t, -width / 2)),
  ];
}
