"""Measuring what Chromium has drawn."""

_CLASHES = """() => [...document.querySelectorAll("svg")].flatMap((drawing) => {
  const frame = drawing.getBoundingClientRect();
  const labels = [...drawing.querySelectorAll("text:not(:has(tspan)), tspan")]
    .filter((label) => label.textContent)
    .map((label) => [label.textContent, label.getBoundingClientRect()]);
  const overlap = (a, b) =>
    Math.min(a.right, b.right) > Math.max(a.left, b.left) &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
  return labels.flatMap(([text, box], i) => [
    ...(box.left < frame.left - 1 || box.right > frame.right + 1 ? [[text, "the edge"]] : []),
    ...labels.slice(0, i).filter(([, other]) => overlap(box, other)).map(([other]) => [text, other]),
  ]);
})"""


async def clashes(page):
    """The labels of drawings that touch each other or are cut off, and a page that is too wide."""
    too_wide = await page.evaluate("document.documentElement.scrollWidth > innerWidth")
    return await page.evaluate(_CLASHES) + ["the page is wider than its window"] * too_wide


async def label_height(page):
    """Of the picture's words, in pixels."""
    return await page.evaluate("document.querySelector('#picture .halo').getBoundingClientRect().height")
