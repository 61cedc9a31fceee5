// Builds elements. Text goes in as text nodes only, so no name can become markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes, ...children) {
  return build(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replace an element's children. Lists are flattened, and `null` and `false` left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(3).filter((child) => child || child === 0));
  return element;
}

/** A sample of a colour or line, beside what it stands for. */
export function keyItem(kind, label) {
  return html("span", { class: "key-item" }, html("i", { class: `sample ${kind}` }), label);
}

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null) element.setAttribute(name, value);
  }
  return fill(element, children);
}
