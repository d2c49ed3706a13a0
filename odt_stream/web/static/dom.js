// Building the page. Strings only ever become text nodes, so no id can become markup.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const table = (rows) =>
  el("table", {}, rows.filter(Boolean).map((row) => el("tr", {}, row.map((cell) => el("td", {}, cell)))));

/** For a layer to await, since `colour` reads each colour only once. */
export const loadStyle = (name) =>
  new Promise((onload, onerror) => document.head.append(el("link", { rel: "stylesheet", href: `static/${name}`, onload, onerror })));

const style = getComputedStyle(document.documentElement);
const colours = {};
export const colour = (name) => (colours[name] ??= style.getPropertyValue(`--${name}`));

export const count = (number) => Math.round(number).toLocaleString("en");
export const duration = (s) => (Math.abs(s) < 90 ? `${Math.round(s)} s` : `${(s / 60).toFixed(1)} min`);

/** A canvas's context in CSS pixels, blank and as sharp as the screen allows. */
export function clearedContext(canvas, sharpness = devicePixelRatio) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.round(n * sharpness));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const ctx = canvas.getContext("2d");
  ctx.setTransform(sharpness, 0, 0, sharpness, 0, 0);
  ctx.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  return ctx;
}
