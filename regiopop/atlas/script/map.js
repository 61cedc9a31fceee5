// The Leaflet maps that folium made: colours, pointing, and keeping several maps in step.

import { drawArrows } from "./arrows.js";
import { atlas } from "./data.js";
import { byId, fill, html, keyItem } from "./dom.js";
import { showLegend } from "./legend.js";
import { drawNames } from "./names.js";
import { choose, state } from "./state.js";
import { colourOf, currentView, figure, themes } from "./view.js";
import { indicatorValue, number, say, span, withUnit } from "./words.js";

let panes = [];
let hovered = null;
let zoomButtons = null;
let chosen = 0;
let isMoving = false;

/** `layers` lie on the first map. The page holds their shapes once, and the others get copies. */
export function setUpMaps(maps, layers) {
  const copy = (layer, map) => L.geoJSON(layer.toGeoJSON(), layer.options).addTo(map);
  panes = maps.map((map, i) => ({
    map,
    shapes: layers
      .flatMap((layer) => (i ? copy(layer, map) : layer).getLayers())
      .filter(({ feature }) => "place" in feature.properties),
    hover: L.layerGroup().addTo(map),
    overlay: L.layerGroup().addTo(map),
  }));
  for (const pane of panes) {
    const { map } = pane;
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
  fitMaps();
  for (const { map } of panes) map.setMaxBounds(L.latLngBounds(atlas.map.bounds).pad(0.03));
  new ResizeObserver(fitMaps).observe(panes[0].map.getContainer());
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
function fitMaps() {
  const first = panes[0].map;
  const bounds = L.latLngBounds(atlas.map.bounds);
  const depth = isZoomed(first) ? first.getZoom() - first.getMinZoom() : 0;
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
  const isCentral = indicator.name !== "chance_of_decline";
  const basis = isCentral ? say("Central projection") : say("Share of simulated futures");
  byId("map-subtitle").textContent = [areaName, basis].filter(Boolean).join(" · ");
  byId("table-title").textContent = byId("map-title").textContent;
  byId("table-subtitle").textContent = byId("map-subtitle").textContent;
  panes.forEach((pane, i) => {
    byId(`caption-${i}`).textContent = shown[i].title;
    pane.map.getContainer().dataset.level = view.level;
    for (const shape of pane.shapes) {
      const { place } = shape.feature.properties;
      const isShown = atlas.places[place].level === view.level;
      const colour = isShown && colourOf(view, shown[i], place);
      shape.setStyle({ fillColor: colour || "url(#missing)" });
    }
  });
  reveal(view.place);
  drawOverlays();
  showLegend(byId("legend"), shown[0]);
  if (shown.length > 1) showLegend(byId("difference-legend"), shown[2]);
  fill(
    byId("map-hint"),
    view.place === 0
      ? html(
          "span",
          { class: "screen" },
          say("Select a place on the map or in the table to see its profile."),
        )
      : state.arrows === "on" && [
          keyItem("arrow in", say("Main origins")),
          keyItem("arrow out", say("Main destinations")),
        ],
  );
  if (hovered !== null) fillTooltip(view, hovered);
}

function mapTitle({ name, label }, year) {
  const period = { launch: atlas.years[0], year };
  if (name === "change") return say("Population change, {launch} to {year}", period);
  if (name !== "chance_of_decline") return `${label}, ${year}`;
  return say("Chance of fewer people in {year} than in {launch}", period);
}

function listen(shape) {
  const { place } = shape.feature.properties;
  const { id, level } = atlas.places[place];
  shape.getElement().dataset.place = id;
  shape.getElement().classList.add(level);
  shape.on("click", (event) => {
    L.DomEvent.stopPropagation(event);
    choose({ place: state.place === id ? null : id });
  });
  shape.on("mouseover", () => pointAt(place));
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
    const hasArrows = state.arrows === "on" && view.place > 0 && theme.id !== "difference";
    if (hasArrows) drawArrows(pane, view, theme.scenario);
    drawNames(pane, view, theme);
  });
}

function outline({ shapes }, place, className, group) {
  const style = { className: `outline ${className}`, interactive: false, fill: false };
  for (const shape of shapes.filter(({ feature }) => feature.properties.place === place)) {
    const copy = shape.getRadius
      ? L.circleMarker(shape.getLatLng(), { ...style, radius: shape.getRadius() })
      : L.polygon(shape.getLatLngs(), { ...style, smoothFactor: shape.options.smoothFactor });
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
