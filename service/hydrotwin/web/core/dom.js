// Building and updating elements. Text only ever becomes text nodes, so it cannot be markup.

const SVG = "http://www.w3.org/2000/svg";
const handlers = new WeakMap();

/** An HTML element. `tag` may carry classes, as in "div.panel.wide". */
export const h = (tag, ...rest) => build((name) => document.createElement(name), tag, rest);

/** The same for SVG. */
export const s = (tag, ...rest) => build((name) => document.createElementNS(SVG, name), tag, rest);

function build(create, tag, rest) {
  const [name, ...classes] = tag.split(".");
  const element = create(name);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  const listeners = {};
  for (const [key, value] of Object.entries(attributes)) {
    if (value === false || value == null) continue;
    if (key.startsWith("on")) listeners[key] = value;
    else if (key === "class") classes.push(value);
    else element.setAttribute(key, value === true ? "" : value);
  }
  if (classes.length) element.setAttribute("class", classes.join(" "));
  listen(element, listeners);
  element.append(...nodes(rest));
  return element;
}

function nodes(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

function listen(element, listeners) {
  for (const key of Object.keys(handlers.get(element) ?? {})) element[key] = null;
  Object.assign(element, listeners);
  handlers.set(element, listeners);
}

/**
 * Make `parent` hold these children, changing only what differs, so that focus, typing and a
 * click in progress survive a live update. An element with another `data-key` is replaced.
 */
export function patch(parent, ...children) {
  const wanted = nodes(children);
  const present = [...parent.childNodes];
  wanted.forEach((node, i) => (present[i] ? morph(present[i], node) : parent.append(node)));
  present.slice(wanted.length).forEach((node) => node.remove());
}

function morph(old, next) {
  if (old === next) return;
  if (old.nodeName !== next.nodeName || old.dataset?.key !== next.dataset?.key) {
    old.replaceWith(next);
  } else if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== next.data) old.data = next.data;
  } else {
    for (const name of old.getAttributeNames()) {
      const opened = name === "open"; // by the user
      if (!next.hasAttribute(name) && !opened) old.removeAttribute(name);
    }
    for (const { name, value } of next.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    listen(old, handlers.get(next));
    patch(old, [...next.childNodes]);
  }
}
