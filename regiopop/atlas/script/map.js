// The Leaflet maps that folium made: colours, pointing, and keeping several maps in step.

import { drawArrows } from "./arrows.js";
import { atlas } from "./data.js";
import { byId, fill, html, keyItem } from "./dom.js";
import { showLegend, swatch } from "./legend.js";
import { drawNames } from "./names.js";
import { landOutside, MUNICIPALITY } from "./scope.js";
import { choose, state } from "./state.js";
import { colourOf, currentView, figure, isVillage, themes } from "./view.js";
import { indicatorValue, number, say, span, withUnit } from "./words.js";

const BLANK = "#d6d6d6";
let panes = [];
let hovered = null;
let zoomButtons = null;
let chosen = 0;
let isMoving = false;
let blanked = "";

/** `layers` lie on the first map. The page holds their shapes once, and the others get copies. */
export function setUpMaps(maps, layers) {
  const copy = (layer, map) => L.geoJSON(layer.toGeoJSON(), layer.options).addTo(map);
  panes = maps.map((map, i) => ({
    map,
    shapes: layers
      .flatMap((layer) => (i ? copy(layer, map) : layer).getLayers())
      .filter(({ feature }) => "place" in feature.properties),
    local: L.layerGroup().addTo(map),
    blank: L.layerGroup().addTo(map),
    hover: L.layerGroup().addTo(map),
    overlay: L.layerGroup().addTo(map),
  }));
  for (const pane of panes) {
    const { map } = pane;
    pane.regions = pane.shapes;
    for (const shape of pane.shapes) listen(shape);
    map.on("click", () => choose({ place: null }));
    map.on("move", () => follow(map));
    map.on("moveend", () => isMoving || drawOverlays());
    map.on("zoomend", () => {
      // Until the map is zoomed in, a finger on it scrolls the page.
      map.dragging[isZoomed(map) ? "enable" : "disable"]();
    });
  }
  wordMaps();
  // On a plane, Leaflet takes one unit of the coordinates for one metre.
  L.control.scale({ position: atlas.map.scaleCorner, imperial: false }).addTo(panes[0].map);
  frameMaps();
  new ResizeObserver(() => fitMaps()).observe(panes[0].map.getContainer());
}

/** Draw the places of a new scope. Around municipalities, the regions stay as a backdrop. */
export function changeShapes() {
  pointAt(null);
  for (const pane of panes) {
    pane.local.clearLayers();
    pane.map.getContainer().classList.toggle("local", Boolean(atlas.scope));
    pane.shapes = atlas.scope ? localShapes(pane.local) : pane.regions;
  }
  frameMaps();
}

function localShapes(layer) {
  const places = [...atlas.places.entries()].slice(1);
  places.sort(([, one], [, other]) => one.isDot - other.isDot);
  return places.map(([place, { parts, isDot }]) => {
    const rings = parts.map((part) => part.rings);
    // A group is its municipalities in one path, whose fill hides the lines between them.
    const shape = isDot
      ? L.circleMarker(atlas.map.anchors[place], { radius: 5, className: "part dot" })
      : L.polygon(rings, {
          className: parts.length > 1 ? "part joined" : "part",
          smoothFactor: 0,
          fillRule: "nonzero",
        });
    shape.feature = { properties: { place } };
    listen(shape.addTo(layer));
    return shape;
  });
}

function frameMaps() {
  const limits = (bounds) => moveMaps((map) => map.setMaxBounds(bounds));
  limits(null);
  fitMaps(0);
  limits(L.latLngBounds(atlas.map.bounds).pad(0.03));
}

export function wordMaps() {
  zoomButtons?.remove();
  const titles = { zoomInTitle: say("Zoom in"), zoomOutTitle: say("Zoom out") };
  zoomButtons = L.control.zoom({ position: "topright", ...titles }).addTo(panes.at(-1).map);
}

/** Leaflet does not learn the size of a sheet or an image, so a class gives the maps a fixed one. */
export function fitToPaper(kind, isOn) {
  for (const name of ["paper", kind]) document.body.classList.toggle(name, isOn);
  fitMaps();
}

/** Fit the maps to their size. One that was zoomed in keeps its centre, and as much zoom. */
function fitMaps(depth = zoomDepth()) {
  const first = panes[0].map;
  const bounds = L.latLngBounds(atlas.map.bounds);
  const centre = (depth ? first : bounds).getCenter();
  moveMaps((map) => map.invalidateSize({ pan: false }));
  const { x, y } = first.getSize().subtract([16, 24]);
  if (x <= 0 || y <= 0) return;
  const width = bounds.getEast() - bounds.getWest();
  const zoom = Math.log2(Math.min(x / width, y / (bounds.getNorth() - bounds.getSouth())));
  // `setMinZoom` would start an animation towards the new limit, so the options are set.
  for (const { map } of panes) L.setOptions(map, { minZoom: zoom, maxZoom: zoom + 4 });
  moveMaps((map) => map.setView(centre, zoom + depth, { animate: false }));
  drawOverlays();
}

function zoomDepth() {
  const { map } = panes[0];
  return isZoomed(map) ? map.getZoom() - map.getMinZoom() : 0;
}

function isZoomed(map) {
  return map.options.maxZoom !== undefined && map.getZoom() > map.getMinZoom() + 0.01;
}

/** Move every map, without their following each other or redrawing their names. */
function moveMaps(move) {
  isMoving = true;
  for (const { map } of panes) move(map);
  isMoving = false;
}

/** Bring a newly chosen place into a map that is zoomed in on another. */
function reveal(place) {
  const anchor = place !== chosen && atlas.map.anchors[place];
  chosen = place;
  if (!anchor || !isZoomed(panes[0].map) || panes[0].map.getBounds().contains(anchor)) return;
  moveMaps((map) => map.panTo(anchor, { animate: false }));
}

export function showMaps(view) {
  const shown = themes(view);
  const { indicator, year, area } = view;
  byId("map-title").textContent = mapTitle(indicator, year);
  const areaName = atlas.areas.length > 1 && atlas.areas[area].long;
  const within = view.level === MUNICIPALITY && say("Municipalities of {name}", atlas.places[0]);
  const isCentral = !/^chance_(of_decline|under_\d+)$/.test(indicator.name);
  const basis = isCentral ? say("Central projection") : say("Share of simulated futures");
  byId("map-subtitle").textContent = [within, areaName, basis].filter(Boolean).join(" · ");
  byId("table-title").textContent = byId("map-title").textContent;
  byId("table-subtitle").textContent = byId("map-subtitle").textContent;
  panes.forEach((pane, i) => {
    byId(`caption-${i}`).textContent = shown[i].title;
    pane.map.getContainer().dataset.level = view.level;
    for (const shape of atlas.scope ? pane.regions : []) shape.getElement().classList.add("off");
    for (const shape of pane.shapes) {
      const { place } = shape.feature.properties;
      const isShown = atlas.places[place].level === view.level;
      const colour = isShown && colourOf(view, shown[i], place);
      shape.getElement().classList.toggle("off", !isShown);
      shape.setStyle({ fillColor: colour || "url(#missing)" });
    }
  });
  const blank = atlas.local && area > 0 ? atlas.areas[area].name : "";
  if (blank !== blanked) coverOtherArea(blank);
  reveal(view.place);
  drawOverlays();
  showLegend(byId("legend"), shown[0]);
  if (blank) {
    const label = blank === "rural" ? say("Urban land") : say("Rural land");
    byId("legend").append(html("span", { class: "key-item" }, swatch(BLANK), label));
  }
  if (shown.length > 1) showLegend(byId("difference-legend"), shown[2]);
  fill(
    byId("map-hint"),
    view.place === 0
      ? html(
          "span",
          { class: "screen" },
          say("Select a place on the map or in the table to see its profile."),
        )
      : state.arrows === "on" &&
          !atlas.scope && [
            keyItem("arrow in", say("Main origins")),
            keyItem("arrow out", say("Main destinations")),
          ],
  );
  if (hovered !== null) fillTooltip(view, hovered);
}

/** With municipalities, a map of one area colours only its own land. */
function coverOtherArea(area) {
  blanked = area;
  const style = { className: "blank", interactive: false, smoothFactor: 0, fillRule: "nonzero" };
  for (const { blank, regions } of panes) {
    blank.clearLayers();
    if (!area) continue;
    L.polygon(landOutside(area), { ...style, fillColor: BLANK }).addTo(blank);
    for (const shape of regions) if (shape.getRadius) shape.bringToFront();
  }
}

function mapTitle({ name, label }, year) {
  const period = { launch: atlas.years[0], year };
  if (name === "change") return say("Population change, {launch} to {year}", period);
  if (name !== "chance_of_decline") return `${label}, ${year}`;
  return say("Chance of fewer people in {year} than in {launch}", period);
}

function listen(shape) {
  const { place } = shape.feature.properties;
  const { id, level, code } = atlas.places[place];
  const element = shape.getElement();
  element.dataset.place = id;
  if (!atlas.scope) element.classList.add(level === "region" ? "region" : "group");
  const isBackdrop = () => element.classList.contains("off");
  shape.on("click", (event) => {
    L.DomEvent.stopPropagation(event);
    choose(
      isBackdrop() ? { within: code, place: null } : { place: state.place === id ? null : id },
    );
  });
  shape.on("mouseover", () => pointAt(isBackdrop() ? null : place));
  shape.on("mouseout", () => pointAt(null));
  shape.on("mouseover mousemove", ({ originalEvent }) => moveTooltip(originalEvent));
}

function follow(leader) {
  if (isMoving) return;
  const [centre, zoom] = [leader.getCenter(), leader.getZoom()];
  moveMaps((map) => map === leader || map.setView(centre, zoom, { animate: false }));
}

function drawOverlays() {
  if (!state.indicator) return;
  const view = currentView();
  themes(view).forEach((theme, i) => {
    const pane = panes[i];
    pane.overlay.clearLayers();
    outline(pane, view.place, "halo", pane.overlay);
    outline(pane, view.place, "chosen", pane.overlay);
    const hasArrows =
      state.arrows === "on" && view.place > 0 && !atlas.scope && theme.id !== "difference";
    if (hasArrows) drawArrows(pane, view, theme.scenario);
    drawNames(pane, view, theme);
  });
}

function outline({ shapes }, place, className, group) {
  const style = { className: `outline ${className}`, interactive: false, fill: false };
  for (const shape of shapes.filter(({ feature }) => feature.properties.place === place)) {
    const { smoothFactor, fillColor, fillRule } = shape.options;
    const joined = shape.getElement().classList.contains("joined") && {
      className: `${style.className} joined`,
      fill: true,
      fillColor,
      fillRule,
    };
    const copy = shape.getRadius
      ? L.circleMarker(shape.getLatLng(), { ...style, radius: shape.getRadius() })
      : L.polygon(shape.getLatLngs(), { ...style, smoothFactor, ...joined });
    copy.addTo(group);
  }
}

function pointAt(place) {
  hovered = place;
  byId("tooltip").hidden = place === null;
  for (const pane of panes) outline(pane, place, "hovered", pane.hover.clearLayers());
  if (place !== null) fillTooltip(currentView(), place);
}

// Not Leaflet's tooltip, which is cut off at the map's edge and reads a string as HTML.
function fillTooltip(view, place) {
  const shown = themes(view);
  const lines = shown.map(({ key, title, format, legend }) => {
    const { value, low, high, hasRange } = figure(view, key, place);
    const text = withUnit(indicatorValue(value, format), format.unit);
    return html(
      "p",
      {},
      shown.length > 1 && html("small", {}, title),
      html("b", {}, Number.isNaN(value) ? legend.noData : text),
      hasRange && html("small", {}, `${say("80% range")}: ${span(low, high, format)}`),
    );
  });
  const people = figure(view, "value/0/population", place).value;
  const context = shown.length === 1 && view.indicator.name !== "population";
  fill(
    byId("tooltip"),
    html("strong", {}, `${atlas.places[place].name}, ${view.year}`),
    lines,
    context && html("small", {}, say("{count} inhabitants", { count: number(people) })),
    isVillage(place) && html("small", {}, say("So small a place is very uncertain.")),
  );
}

function moveTooltip({ clientX, clientY }) {
  const { style, offsetWidth, offsetHeight } = byId("tooltip");
  const { clientWidth } = document.documentElement;
  const above = clientY - offsetHeight - 14;
  const left = Math.max(4, Math.min(clientX + 14, clientWidth - offsetWidth - 4));
  style.left = `${left + scrollX}px`;
  style.top = `${(above < 0 ? clientY + 20 : above) + scrollY}px`;
}
