// What `atlas` describes: the regions, one region's municipalities, or one grouping of them.
// In each case place 0 is the whole, so maps, tables and profiles need not know which it is.

import { atlas, series, speak } from "./data.js";

export const MUNICIPALITY = "municipality";

let home = null;
let entered = "";
let directory = null;

export const isLocal = (level) => Boolean(atlas.local?.levels.includes(level));

/** The level of any place, and the region that a municipality lies in. */
export function whereIs(id) {
  if (!directory) {
    const { codes = [], regions, groups = [] } = atlas.local ?? {};
    directory = new Map([
      ...groups.map(({ level, code }) => [`${level}:${code}`, { level }]),
      ...codes.map((code, i) => [
        `${MUNICIPALITY}:${code}`,
        { level: MUNICIPALITY, within: regions[i] },
      ]),
      ...atlas.languages[atlas.lang].places.map(({ id: each, level }) => [each, { level }]),
    ]);
  }
  return directory.get(id);
}

export const regionsByCode = () =>
  new Map(
    atlas.languages[atlas.lang].places
      .filter(({ level }) => level === "region")
      .map((place) => [place.code, place]),
  );

export const municipalityName = (i) => atlas.local.names[i] || atlas.local.officialNames[i];

/** Make `atlas` describe a level, and at that of municipalities the region `within`. */
export function enter(lang, level, within) {
  const scope = isLocal(level) ? [level, level === MUNICIPALITY ? within : ""].join() : "";
  if (`${lang},${scope}` === entered) return;
  entered = `${lang},${scope}`;
  const { years, pyramidYears, opening, map } = atlas;
  home ??= { years, pyramidYears, opening, map, rows: null };
  speak(lang);
  Object.assign(atlas, home, { scope });
  if (scope) Object.assign(atlas, localScope(level, within));
}

function localScope(level, within) {
  const { local, localNames } = atlas;
  const members = level === MUNICIPALITY ? municipalitiesIn(within) : groupsOf(level);
  const regions = regionsByCode();
  const whole = level === MUNICIPALITY ? regions.get(within) : atlas.places[0];
  const row = level === MUNICIPALITY ? 1 + [...regions.keys()].indexOf(within) : 0;
  const places = [{ ...whole, row }, ...members];
  return {
    places,
    rows: places.map((place) => place.row),
    years: local.years,
    pyramidYears: local.years,
    opening: "change",
    areas: atlas.areas.slice(0, 1),
    indicators: localNames.indicators,
    legends: localNames.legends,
    map: describeMap(places),
  };
}

function municipalitiesIn(region) {
  const { codes, regions, officialNames, areas, first, dots } = atlas.local;
  return codes.flatMap((code, i) =>
    regions[i] === region
      ? {
          id: `${MUNICIPALITY}:${code}`,
          level: MUNICIPALITY,
          code,
          name: municipalityName(i),
          officialName: officialNames[i],
          area: areas[i],
          row: first + i,
          isDot: dots.includes(i),
          parts: [shapes()[i]],
        }
      : [],
  );
}

function groupsOf(level) {
  const { groups, first, codes, dots } = atlas.local;
  const places = groups
    .map((group, i) => ({
      ...group,
      id: `${group.level}:${group.code}`,
      name: atlas.localNames.groupNames[i],
      row: first + codes.length + i,
      isDot: true,
      parts: [],
    }))
    .filter((group) => group.level === level);
  for (const [i, group] of series(`local/members/${level}`, 0).entries()) {
    if (group < 0) continue;
    places[group].parts.push(shapes()[i]);
    places[group].isDot &&= dots.includes(i);
  }
  return places;
}

/** The rings of all the municipalities that are not of an area. */
export function landOutside(area) {
  const { areas, dots } = atlas.local;
  return shapes().flatMap(({ rings }, i) => (areas[i] === area || dots.includes(i) ? [] : [rings]));
}

let unpacked = null;

/** Each municipality's rings, and the point that bears its name. */
function shapes() {
  if (unpacked) return unpacked;
  const pointsOf = (key) => {
    const [ys, xs] = [0, 1].map((axis) => series(`local/${key}`, axis));
    return ys.map((y, i) => [y * atlas.local.unit, xs[i] * atlas.local.unit]);
  };
  const points = pointsOf("points");
  const owners = series("local/rings", 1);
  unpacked = pointsOf("anchors").map((anchor) => ({ anchor, rings: [] }));
  let end = 0;
  for (const [ring, count] of series("local/rings", 0).entries()) {
    unpacked[owners[ring]].rings.push(points.slice(end, end + count));
    end += count;
  }
  return unpacked;
}

/** As leaflet.py describes the map of regions. */
function describeMap(places) {
  const corners = (box) =>
    [box.getSouthWest(), box.getNorthEast()].map(({ lat, lng }) => [lat, lng]);
  const boxOf = (parts) => L.latLngBounds(parts.flatMap(({ rings }) => rings.flat()));
  const boxes = places.map(({ parts }) => parts && boxOf(parts));
  const all = L.latLngBounds(boxes.slice(1).flatMap(corners));
  const bounds = corners(all.pad(0.06));
  const anchors = places.map(({ parts }, i) => {
    const away = ({ anchor }) => L.CRS.Simple.distance(L.latLng(anchor), boxes[i].getCenter());
    return parts?.reduce((best, part) => (away(part) < away(best) ? part : best)).anchor;
  });
  const cell = Math.max(bounds[1][0] - bounds[0][0], bounds[1][1] - bounds[0][1]) / 800;
  return {
    ...home.map,
    bounds,
    anchors,
    cell,
    extents: boxes.map((box) => box && corners(box)),
    dots: places.flatMap(({ isDot }, i) => (isDot ? [i] : [])),
    islands: places.flatMap(({ level }, i) => (level === "island" ? [i] : [])),
    ground: groundOf(places, bounds[0], cell),
  };
}

/** Which place lies in each cell, found by filling between the edges that cross each row. */
function groundOf(places, [south, west], cell) {
  const rows = [];
  for (const [place, { parts = [], isDot }] of places.entries()) {
    for (const { rings } of isDot ? [] : parts) {
      const crossings = [];
      for (const ring of rings) {
        const points = ring.map(([y, x]) => [(y - south) / cell - 0.5, (x - west) / cell]);
        for (const [i, [y, x]] of points.slice(1).entries()) {
          const [y0, x0] = points[i];
          for (let row = Math.ceil(Math.min(y, y0)); row < Math.max(y, y0); row++) {
            crossings[row] ??= [];
            crossings[row].push(Math.round(x0 + ((x - x0) * (row - y0)) / (y - y0)));
          }
        }
      }
      crossings.forEach((columns, row) => {
        rows[row] ??= new Uint16Array(801);
        columns.sort((one, other) => one - other);
        for (let i = 0; i < columns.length; i += 2)
          rows[row].fill(place, columns[i], columns[i + 1]);
      });
    }
  }
  return (row, column) => rows[row]?.[column] ?? 0;
}
