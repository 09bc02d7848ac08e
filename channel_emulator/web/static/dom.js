// Helpers that build elements. Strings become text nodes, never markup, so users' text is safe anywhere.

const UNITS_IN_REM = 14;
const ruler = document.createElement("canvas").getContext("2d");
let fontFamily;

const RTL = "\\u0590-\\u08ff\\ufb1d-\\ufdff\\ufe70-\\ufefc\\u{10800}-\\u{10fff}\\u{1e800}-\\u{1efff}";
const MARKS = /[\u2068\u2069\u200e]/g;
const HAS_RTL = new RegExp(`[${RTL}]`, "u");
/** Text that `isolate` or the emulator has put between marks, or else a run of right-to-left words. */
const TO_ISOLATE = new RegExp(
  `(\\u2068[^\\u2069]*\\u2069|\\u200e[^\\u200e]*\\u200e|[${RTL}](?:[ _\\-\\p{M}\\u200c\\u200d]*[${RTL}])*)`,
  "gu",
);

export const byId = (id) => document.getElementById(id);

/** Mark a user's text as one unit, so that right-to-left letters in it cannot reorder what is beside it. */
export const isolate = (text) => (HAS_RTL.test(text) ? `\u2068${text}\u2069` : text);

/** Convert a string to nodes, with each right-to-left part isolated. SVG has no <bdi>, so it keeps the marks. */
function nodesOf(text, parent) {
  if (!HAS_RTL.test(text)) return [text];
  if (parent instanceof SVGElement)
    return [text.replace(TO_ISOLATE, (part) => `\u2068${part.replace(MARKS, "")}\u2069`)];
  const bdi = (part) =>
    Object.assign(document.createElement("bdi"), { textContent: part.replace(MARKS, "") });
  return text.split(TO_ISOLATE).flatMap((part, i) => (part ? [i % 2 ? bdi(part) : part] : []));
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(
    ...children.flatMap((child) => (typeof child === "string" ? nodesOf(child, element) : child)),
  );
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
 * Set a drawing's coordinates, and its height if one is given, and return its size.
 * The unit is 1/14 rem, so that drawings grow with the page's font.
 */
export function canvasOf(element, height) {
  if (height) element.style.height = `${height / UNITS_IN_REM}rem`;
  const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / UNITS_IN_REM;
  const box = element.getBoundingClientRect();
  const size = { width: box.width / unit, height: box.height / unit };
  element.setAttribute("viewBox", `0 0 ${size.width} ${size.height}`);
  return size;
}

/** Return an upper bound on the width of a drawing's label: its width in bold. */
export function widthOf(text, size = 12) {
  ruler.font = `700 ${size}px ${(fontFamily ??= getComputedStyle(document.body).fontFamily)}`;
  return ruler.measureText(text).width;
}

/** Set an element's text if it has changed, so that an idle page repaints nothing. */
export function say(element, text) {
  if (element.textContent !== text.replace(MARKS, "")) element.replaceChildren(...nodesOf(text, element));
}

/** Wrap a drawing function so that it runs only when its data or the window's size has changed. */
export function whenChanged(draw) {
  let last;
  return (data) => {
    const now = JSON.stringify([innerWidth, innerHeight, data]);
    if (now !== last) draw(data);
    last = now;
  };
}
