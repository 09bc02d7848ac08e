// Building elements. Strings become text nodes, never markup, so users' text is safe anywhere.

const UNITS_IN_REM = 14;
const ruler = document.createElement("canvas").getContext("2d");
let fontFamily;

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

/**
 * Drawings are measured in units of 1/14 rem, so that they grow with the page's type.
 * Gives a drawing the height, if any, and returns its size in those units.
 */
export function canvasOf(element, height) {
  if (height) element.style.height = `${height / UNITS_IN_REM}rem`;
  const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / UNITS_IN_REM;
  const box = element.getBoundingClientRect();
  const size = { width: box.width / unit, height: box.height / unit };
  element.setAttribute("viewBox", `0 0 ${size.width} ${size.height}`);
  return size;
}

/** How wide a drawing's label is, at most: as if it were bold. */
export function widthOf(text, size = 12) {
  ruler.font = `700 ${size}px ${(fontFamily ??= getComputedStyle(document.body).fontFamily)}`;
  return ruler.measureText(text).width;
}

/** Set an element's text, unless it says that already: an idle page should draw nothing. */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Wrap a drawing function so that it runs only when its data has changed, or the window's size. */
export function whenChanged(draw) {
  let last;
  return (data) => {
    const now = JSON.stringify([innerWidth, innerHeight, data]);
    if (now !== last) draw(data);
    last = now;
  };
}
