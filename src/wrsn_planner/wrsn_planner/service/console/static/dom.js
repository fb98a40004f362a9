// Elements from descriptions. Strings only ever become text nodes and attribute values.

const SVG = "http://www.w3.org/2000/svg";

/** Describes an element: h("p.note", {title: "..."}, "text", ...). False children are left out. */
export function h(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const given = children[0]?.constructor === Object && !children[0].tag ? children.shift() : {};
  const className = [...classes, given.class].filter(Boolean).join(" ");
  return { tag, attributes: { ...given, class: className || null }, children };
}

/** Brings an element's content up to date in place, so that focus, typing and taps survive. */
export function show(parent, ...children) {
  const wanted = children.flat(Infinity).filter((child) => child || child === 0);
  const keys = wanted.map((child) => (child.tag ? `${child.tag} ${child.attributes.key}` : "text"));
  const spare = new Map(keys.map((key) => [key, []]));
  for (const node of [...parent.childNodes]) {
    if (spare.has(node.shownAs)) spare.get(node.shownAs).push(node);
    else node.remove();
  }
  const nodes = wanted.map((child, i) => spare.get(keys[i]).shift() ?? create(parent, child));
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, i) => {
    node.shownAs = keys[i];
    if (parent.childNodes[i] !== node) parent.insertBefore(node, parent.childNodes[i] ?? null);
    if (wanted[i].tag) update(node, wanted[i]);
    else if (node.data !== String(wanted[i])) node.data = wanted[i];
  });
}

function create(parent, child) {
  if (!child.tag) return document.createTextNode("");
  const drawn = child.tag === "svg" || parent.namespaceURI === SVG;
  return drawn ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

function update(element, { attributes, children }) {
  const before = element.shownWith ?? {};
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name];
    if (name === "key" || value === before[name]) continue;
    if (name.startsWith("on") || name === "value") element[name] = value ?? null;
    else if (name === "style") restyle(element, before.style, value);
    else if (name.startsWith("aria-") && value != null) element.setAttribute(name, value);
    else if (value == null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.shownWith = attributes;
  show(element, children);
}

function restyle(element, before = {}, after = {}) {
  for (const name of Object.keys({ ...before, ...after })) {
    if (before[name] !== after[name]) element.style.setProperty(name, after[name] ?? "");
  }
}

/** A share from 0 to 1, as a CSS length. */
export const share = (part) => `${(100 * Math.min(1, Math.max(0, part))).toFixed(2)}%`;
