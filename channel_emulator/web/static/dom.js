// Building elements. Strings become text nodes, never markup, so users' text is safe anywhere.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function label(x, y, style, ...children) {
  return svg("text", { x, y, class: style }, ...children);
}

/** Set an element's text, unless it says that already: an idle page should draw nothing. */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Wrap a drawing function so that it runs only when its data has changed, or the window's width. */
export function whenChanged(draw) {
  let last;
  return (data) => {
    const now = JSON.stringify([innerWidth, data]);
    if (now !== last) draw(data);
    last = now;
  };
}
