// The map with its title, legend and credit, as a PNG. The page lays it out, and a canvas copies it.

import { byId } from "./dom.js";
import { saveFile, viewName } from "./download.js";
import { fitToPaper } from "./map.js";

/** Pixels of the image to one of the page: 300 dots an inch across an A4 sheet's text. */
const DENSITY = 3;
const MARGIN = 16;

export function saveImage(view) {
  const scrolled = [scrollX, scrollY];
  fitToPaper("picture", true);
  const { x, y, width, height } = byId("maps").getBoundingClientRect();
  const canvas = document.createElement("canvas");
  canvas.width = DENSITY * (width + 2 * MARGIN);
  canvas.height = DENSITY * (height + 2 * MARGIN);
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.scale(DENSITY, DENSITY);
  pen.translate(MARGIN - x, MARGIN - y);
  pen.lineJoin = "round";
  paint(pen, byId("maps"));
  fitToPaper("picture", false);
  scrollTo(...scrolled);
  canvas.toBlob((blob) => saveFile(`${viewName(view)}.png`, blob));
}

function paint(pen, element) {
  const style = getComputedStyle(element);
  if (style.display === "none") return;
  pen.save();
  if (element instanceof SVGGeometryElement) paintShape(pen, element, style);
  else paintBox(pen, element, style);
  for (const node of element.childNodes) {
    if (node instanceof Text) paintText(pen, node, style);
    else if (node instanceof Element) paint(pen, node);
  }
  pen.restore();
}

function paintShape(pen, element, style) {
  const { a, b, c, d, e, f } = element.getScreenCTM();
  pen.transform(a, b, c, d, e, f);
  const path = new Path2D(element.getAttribute("d") ?? `M${element.getAttribute("points")}z`);
  pen.fillStyle = style.fill.startsWith("url") ? hatching(pen) : style.fill;
  pen.strokeStyle = style.stroke;
  pen.lineWidth = Number.parseFloat(style.strokeWidth);
  const steps = [
    () => style.fill === "none" || pen.fill(path, style.fillRule),
    () => style.stroke === "none" || pen.stroke(path),
  ];
  for (const step of style.paintOrder.startsWith("stroke") ? steps.reverse() : steps) step();
}

function paintBox(pen, element, style) {
  const { x, y, width, height } = element.getBoundingClientRect();
  pen.fillStyle = element.matches(".missing") ? hatching(pen) : style.backgroundColor;
  pen.fillRect(x, y, width, height);
  const borders = {
    Top: [x, y, width, 1],
    Bottom: [x, y + height - 1, width, 1],
    Left: [x, y, 1, height],
    Right: [x + width - 1, y, 1, height],
  };
  for (const [side, edge] of Object.entries(borders)) {
    pen.fillStyle = style[`border${side}Color`];
    if (style[`border${side}Width`] !== "0px") pen.fillRect(...edge);
  }
  if (element.matches(".map")) pen.clip(new Path2D(`M${x},${y}h${width}v${height}h${-width}z`));
}

/** Word by word, since the page has already broken the lines. */
function paintText(pen, node, style) {
  pen.font = `${style.fontStyle} ${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
  pen.fillStyle = style.color;
  const halo = style.getPropertyValue("--halo");
  Object.assign(pen, { strokeStyle: halo, lineWidth: 2 });
  for (const { 0: word, index } of node.data.matchAll(/[^\s-]+-?|-/g)) {
    const range = new Range();
    range.setStart(node, index);
    range.setEnd(node, index + word.length);
    const { x, y } = range.getBoundingClientRect();
    const baseline = y + pen.measureText(word).fontBoundingBoxAscent;
    if (halo) pen.strokeText(word, x, baseline);
    pen.fillText(word, x, baseline);
  }
}

/** The page's own pattern for a place with no value. */
function hatching(pen) {
  const tile = new OffscreenCanvas(5 * DENSITY, 5 * DENSITY);
  const brush = tile.getContext("2d");
  for (const stripe of byId("missing").children) {
    brush.fillStyle = stripe.getAttribute("fill");
    brush.fillRect(0, 0, stripe.getAttribute("width") * DENSITY, tile.height);
  }
  const pattern = pen.createPattern(tile, "repeat");
  pattern.setTransform(new DOMMatrix().rotate(45).scale(1 / DENSITY));
  return pattern;
}
