// Finds room for names on a map, in its pixels. A name lies on its place, or off the coast beside it.
// The chosen place goes first, then the others from the smallest up: a large one has room to spare.

import { atlas, grid, seriesAt } from "./data.js";

const SIZES = [10.5, 9];
const CHOSEN_SIZE = 12;
/** How far a name may lie from its place, and the steps in which positions are tried. */
const REACH = 24;
const STRIDE = 3;
const DOT_RADIUS = 6;
/** A place with less room than this, in square pixels, is too small to tell which name is its own. */
const LEAST_AREA = 60;
const MOST_LOCAL_NAMES = 40;
const ruler = document.createElement("canvas").getContext("2d");

let surveyed = {};

/** Give a label to the view's own place, and to as many of the `others` as have room. */
export function placeNames(map, view, others) {
  const site = survey(map, view.level);
  const inView = (place) => site.frame.contains(site.anchor(place));
  const spot =
    view.place > 0 &&
    (inView(view.place) ? site.anchor(view.place) : visiblePart(site, view.place));
  const fixed = spot ? [chosenLabel(site, view.place, spot)] : [];
  const blocked = [...fixed.map(({ box }) => box), ...obstacles(map, site, view.level)];
  const area = (place) => {
    const { x, y } = site.extent(place).getSize();
    return x * y;
  };
  const isVisible = (place) => area(place) >= LEAST_AREA || atlas.map.dots.includes(place);
  const places = others.filter((place) => inView(place) && isVisible(place));
  const { choices } = site;
  const taken = new Set();
  const isOpen = ({ box }) => !blocked.some((each) => each.overlaps(box));
  const rivals = ({ box }) => [...taken].filter((other) => other.box.overlaps(box));
  const isFree = (label) => isOpen(label) && rivals(label).length === 0;
  /** Take a position that one name holds, if that name can go elsewhere. */
  const displace = (label) => {
    const [rival, ...more] = rivals(label);
    if (more.length) return false;
    taken.delete(rival);
    const moved = choices[rival.place].find(
      (each) => !each.box.overlaps(label.box) && isFree(each),
    );
    taken.add(moved ?? rival);
    return Boolean(moved);
  };
  // Among municipalities, which come in hundreds, the most populous go first.
  const turn = atlas.scope ? (place) => -seriesAt("value/0/population", place, 0)[0] : area;
  for (const place of places
    .sort((one, other) => turn(one) - turn(other))
    .slice(0, atlas.scope ? MOST_LOCAL_NAMES : undefined)) {
    choices[place] ??= candidates(site, place);
    const label =
      choices[place].find(isFree) ?? choices[place].filter(isOpen).slice(0, 40).find(displace);
    if (label) taken.add(label);
  }
  return [...taken, ...fixed];
}

/** The map as it now stands: what is in view, where places are, and which lies at a pixel. */
function survey(map, level) {
  const frame = map.getPixelBounds();
  const key = [frame.min, frame.max, map.getZoom(), level, atlas.scope].join();
  if (key === surveyed.key) return surveyed;
  const { anchors, extents, bounds, cell } = atlas.map;
  const scale = 2 ** map.getZoom();
  const origin = map.project(bounds[0]);
  const ground = atlas.map.ground ?? grid(`ground/${level}`);
  const cells = (pixels) => Math.floor(pixels / (scale * cell));
  surveyed = {
    key,
    frame,
    choices: {},
    family: getComputedStyle(document.body).fontFamily,
    anchor: (place) => map.project(anchors[place]),
    extent: (place) => L.bounds(extents[place].map((corner) => map.project(corner))),
    placeAt: (x, y) => ground(cells(origin.y - y), cells(x - origin.x)),
  };
  return surveyed;
}

/** The dots that stand for tiny places, and the insets' titles. */
function obstacles(map, site, level) {
  const dots = atlas.map.dots.filter((place) => atlas.places[place].level === level);
  const titles = atlas.frames.map((title, i) => {
    const corner = map.project(atlas.map.frameCorners[i]);
    return L.bounds(
      corner,
      corner.add(lettering(site, [title], SIZES[0]).half.multiplyBy(2)).add([5, 3]),
    );
  });
  return [
    ...dots.map((place) => around(site.anchor(place), L.point(DOT_RADIUS, DOT_RADIUS))),
    ...titles,
  ];
}

/** The middle of what is in view of a place, when the map is zoomed in on its edge. */
function visiblePart({ frame, placeAt }, place) {
  const points = [];
  for (let x = frame.min.x; x < frame.max.x; x += 2 * STRIDE) {
    for (let y = frame.min.y; y < frame.max.y; y += 2 * STRIDE) {
      if (placeAt(x, y) === place) points.push(L.point(x, y));
    }
  }
  if (points.length === 0) return null;
  const middle = L.bounds(points).getCenter();
  return points.sort((one, other) => one.distanceTo(middle) - other.distanceTo(middle))[0];
}

/** The chosen place's whole name: on it, or just above a place that the name would hide. */
function chosenLabel(site, place, anchor) {
  const text = lettering(site, [atlas.places[place].name], CHOSEN_SIZE, "bold");
  const { min, max } = site.extent(place);
  const half = text.half.add([3, 1]);
  const isOnPlace = max.y - min.y > 4 * half.y;
  const room = L.bounds(site.frame.min.add(half), site.frame.max.subtract(half));
  const above = Math.min(min.y, anchor.y - DOT_RADIUS) - half.y - 1;
  const beside = above < room.min.y ? max.y + half.y + 1 : above;
  const centre = within(room, { x: anchor.x, y: isOnPlace ? anchor.y : beside });
  return { place, text, centre, box: around(centre, half), isOnPlace };
}

/** Every way to write and set a place's name, best first. */
function candidates(site, place) {
  const anchor = site.anchor(place);
  const isDot = atlas.map.dots.includes(place);
  const texts = spellings(atlas.places[place]).flatMap((lines, rank) =>
    SIZES.map((size, smaller) => [lettering(site, lines, size), 0.2 * rank + 0.5 * smaller]),
  );
  const labels = [];
  for (const [text, handicap] of texts) {
    const { half } = text;
    // A name would hide a small island.
    const isSmall =
      atlas.map.islands.includes(place) && site.extent(place).getSize().x < 3 * half.x;
    const subject = { place, anchor, half, isDot, isBeside: isDot || isSmall };
    const [columns, rows] = [half.x, half.y].map((each) => Math.ceil((each + REACH) / STRIDE));
    for (let row = -rows; row <= rows; row++) {
      for (let column = -columns; column <= columns; column++) {
        const position = judge(site, subject, anchor.x + column * STRIDE, anchor.y + row * STRIDE);
        if (position)
          labels.push(Object.assign(position, { place, text, cost: position.cost + handicap }));
      }
    }
  }
  return labels.sort((one, other) => one.cost - other.cost);
}

/** Cost a name centred on a pixel, or give `null` where it could be taken for another place's. */
function judge(site, { place, anchor, half, isDot, isBeside }, x, y) {
  const under = site.placeAt(x, y);
  if (under && under !== place && !isDot) return null;
  const { own, foreign } = cover(site, place, x, y, half);
  const isOnPlace = under === place && !isBeside;
  if (isOnPlace ? foreign > 1.25 * own : foreign > 0 && !isDot) return null;
  const centre = L.point(x, y);
  const box = around(centre, half);
  if (!site.frame.contains(box)) return null;
  const drift = centre.distanceTo(anchor) / 40;
  if (isOnPlace) return { centre, box, isOnPlace, cost: drift + 2.2 * foreign + (1 - own) };
  const nearest = within(box, anchor);
  if (!isDot && crossesOthers(site, place, anchor, nearest)) return null;
  // Between two islands, a name must not seem to be the other's.
  if (isBeside && !isDot && cover(site, place, x, y, half.add([7, 5])).foreign) return null;
  const gap = nearest.distanceTo(anchor);
  const leader = own === 0 && gap > (isBeside ? 20 : 8) && [anchor, nearest];
  return {
    centre,
    box,
    leader,
    cost: drift + 1.2 + gap / 15 + (isBeside ? 30 : 4) * own + foreign,
  };
}

/** The shares of a name that would lie on its own place, and on others. */
function cover(site, place, x, y, half) {
  const columns = Math.ceil(half.x / 6);
  let [own, foreign] = [0, 0];
  for (let column = -columns; column <= columns; column++) {
    for (let row = -1; row <= 1; row++) {
      const under = site.placeAt(x + (0.9 * column * half.x) / columns, y + 0.75 * row * half.y);
      if (under === place) own++;
      else if (under) foreign++;
    }
  }
  const count = 3 * (2 * columns + 1);
  return { own: own / count, foreign: foreign / count };
}

function crossesOthers(site, place, from, to) {
  return [0.25, 0.5, 0.75].some((t) => {
    const under = site.placeAt(from.x + t * (to.x - from.x), from.y + t * (to.y - from.y));
    return under && under !== place;
  });
}

/** Ways to write a name as lines, best first: whole, in its first language, halved, or cut short. */
function spellings({ name, officialName }) {
  const first = name.split("/")[0];
  const halves = [...first.matchAll(/(?<=[ -])/g)].map(({ index }) => [
    first.slice(0, index).trim(),
    first.slice(index),
  ]);
  const longest = (lines) => Math.max(...lines.map(({ length }) => length));
  const [halved = [first]] = halves.sort((one, other) => longest(one) - longest(other));
  const ways = [name, first, halved.join("\n"), officialName.split(", ")[0]];
  return [...new Set(ways)].map((each) => each.split("\n"));
}

function lettering({ family }, lines, size, weight = "normal") {
  const font = `${weight} ${size}px/${size + 1}px ${family}`;
  ruler.font = font;
  const width = Math.max(...lines.map((line) => ruler.measureText(line).width));
  return { lines, font, half: L.point(width / 2 + 1.5, (lines.length * (size + 1)) / 2 + 0.5) };
}

/** The point of a box that is nearest to `point`. */
function within({ min, max }, { x, y }) {
  return L.point(Math.max(min.x, Math.min(max.x, x)), Math.max(min.y, Math.min(max.y, y)));
}

function around(centre, half) {
  return L.bounds(centre.subtract(half), centre.add(half));
}
