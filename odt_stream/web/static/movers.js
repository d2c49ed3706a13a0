// The layers that move: connected sets, delays, riders, vehicles and whatever is selected.

import { clearedContext, colour } from "./dom.js";
import { streetWidth, trace } from "./streets.js";

const TURN = 2 * Math.PI;
export const LARGE_FLEET = 200;
const VAN = [[-1.3, -0.75], [0.7, -0.75], [1.5, 0], [0.7, 0.75], [-1.3, 0.75]];

export const LOADS = ["idle", "fetching", "load-low", "load-high", "full", "stalled", "silent", "offline"];
export const TROUBLES = LOADS.slice(5);

/** The index in LOADS of a vehicle's state. */
export function loadOf(scene, frame, vehicle) {
  if (vehicle in frame.trouble) return LOADS.indexOf(frame.trouble[vehicle]);
  const share = frame.load[vehicle] / scene.room[vehicle];
  return share >= 1 ? 4 : share > 0.5 ? 3 : share > 0 ? 2 : frame.busy[vehicle];
}

/** How many members each connected set has. */
export function setSizes(frame) {
  const sizes = new Map();
  for (const set of [...frame.set, ...frame.riders.map((rider) => rider[4])]) sizes.set(set, (sizes.get(set) ?? 0) + 1);
  return sizes;
}

/**
 * Each party has a disc of half its range, so two discs touch when their owners are in range.
 * Smaller, paler discs on top leave only the outline of each set. A large fleet is clearer without.
 */
export function drawSets(canvas, { view, scene, frame, motion, showsSets }) {
  const ctx = clearedContext(canvas, 1); // The discs are large, and on a fine screen would cost the most to fill.
  if (!showsSets) return;
  const sizes = setSizes(frame);
  const discs = [
    ...frame.set.map((set, i) => [view.toScreen([motion.x[i], motion.y[i]]), scene.range_m[i], set]),
    ...frame.riders.map(([, x, y, , set]) => [view.toScreen([x, y]), scene.rider_range_m, set]),
  ].filter(([, rangeM]) => rangeM !== null);
  const outlined = [[0, "set", "alone"], [1.5, "set-inside", "alone-inside"]];
  for (const [inset, linked, alone] of scene.vehicles.length < LARGE_FLEET ? outlined : [[0, "set-plain", "alone-plain"]]) {
    for (const [at, rangeM, set] of discs) {
      ctx.beginPath();
      ctx.arc(...at, Math.max((rangeM / 2) * view.scale - inset, 0), 0, TURN);
      ctx.fillStyle = colour(sizes.get(set) > 1 ? linked : alone);
      ctx.fill();
    }
  }
}

export function drawMovers(canvas, page) {
  const { view, scene, frame, motion, delays, marks, layers } = page;
  const ctx = clearedContext(canvas);
  const size = Math.min(Math.max(2.2 + view.scale * 20, scene.vehicles.length < LARGE_FLEET ? 6 : 3), 9);
  ctx.lineCap = ctx.lineJoin = "round";
  for (const layer of layers) layer.drawGround?.(ctx, page);
  if (marks.line) drawLine(ctx, view, marks.line, streetWidth(view) * 1.8 + 10, "load-low");
  for (const delay of delays) drawDelay(ctx, view, delay);
  const chosen = scene.vehicles.indexOf(marks.vehicle);
  const chosenAt = chosen < 0 ? null : [motion.x[chosen], motion.y[chosen]];

  // In a large fleet, what is selected stands out only if the rest is faded.
  ctx.globalAlpha = marks.way && scene.vehicles.length >= LARGE_FLEET ? 0.35 : 1;
  for (const layer of layers) layer.drawMovers?.(ctx, page, size);
  for (const walk of frame.walks) drawWalk(ctx, view, walk, size * 0.4);
  ctx.lineWidth = size / 4;
  for (const [, x, y, isAssigned] of frame.riders) {
    diamond(ctx, view.toScreen([x, y]), size * 0.9);
    paint(ctx, isAssigned ? "rider" : "street", isAssigned ? "street" : "rider");
  }
  const loads = frame.load.map((_, i) => loadOf(scene, frame, i));
  const drawVehicle = (i, length) => {
    const [x, y] = view.toScreen([motion.x[i], motion.y[i]]);
    if (x < -20 || y < -20 || x > page.width + 20 || y > page.height + 20) return;
    vanShape(ctx, x, y, length, -motion.heading[i]);
    const name = LOADS[loads[i]];
    paint(ctx, name, { fetching: "navy", offline: "closed" }[name] ?? "street");
  };
  ctx.lineWidth = size / 5;
  LOADS.forEach((_, load) => loads.forEach((own, i) => own === load && drawVehicle(i, load ? size : size * 0.8)));

  ctx.globalAlpha = 1;
  for (const layer of layers) layer.drawMarks?.(ctx, page);
  if (marks.way) drawLine(ctx, view, [chosenAt ?? [], ...marks.way].flat(), 2, "navy", [2, 6]);
  for (const walk of marks.walks ?? []) drawWalk(ctx, view, walk, 4);
  for (const { at, ...pin } of marks.pins ?? []) drawPin(ctx, view.toScreen(at), pin);
  if (chosenAt) {
    drawVehicle(chosen, Math.max(size, 7));
    ctx.beginPath();
    ctx.arc(...view.toScreen(chosenAt), Math.max(size, 7) * 2.2, 0, TURN);
    Object.assign(ctx, { lineWidth: 2.5, strokeStyle: colour("navy") }).stroke();
  }
}

/** Dots from the door to the stop, which is a ring. */
function drawWalk(ctx, view, points, width) {
  drawLine(ctx, view, points, width, "rider", [0, width * 1.8]);
  ctx.beginPath();
  ctx.arc(...view.toScreen(points.slice(2)), width * 1.4, 0, TURN);
  ctx.lineWidth = width * 0.7;
  paint(ctx, "street", "rider");
}

function drawDelay(ctx, view, { points, closed }) {
  const width = Math.max(streetWidth(view) * 1.8, 4);
  drawLine(ctx, view, points, width, closed ? "closed" : "slow");
  if (!closed) return;
  const middle = 2 * Math.floor((points.length - 2) / 4);
  const [x, y] = view.toScreen([0, 1].map((axis) => (points[middle + axis] + points[middle + 2 + axis]) / 2));
  ctx.beginPath();
  ctx.arc(x, y, 8, 0, TURN);
  ctx.lineWidth = 1.5;
  paint(ctx, "closed", "street");
  ctx.fillStyle = colour("street");
  ctx.fillRect(x - 4.5, y - 1.5, 9, 3);
}

export function drawLine(ctx, view, points, lineWidth, name, dashes = []) {
  ctx.beginPath();
  trace(ctx, view, points);
  ctx.setLineDash(dashes);
  Object.assign(ctx, { lineWidth, strokeStyle: colour(name) }).stroke();
  ctx.setLineDash([]);
}

/** One that hangs below its point can share it with another. */
function drawPin(ctx, [x, y], { label, name, isBelow }) {
  const side = isBelow ? 1 : -1;
  ctx.beginPath();
  pinShape(ctx, x, y + 17 * side, 10, (-side * TURN) / 4);
  ctx.lineWidth = 1.5;
  paint(ctx, name, "street");
  Object.assign(ctx, { font: "bold 12px sans-serif", textAlign: "center", textBaseline: "alphabetic", fillStyle: colour("street") });
  ctx.fillText(label, x, y + 17 * side + 4);
}

/** A disc that comes to a point in one direction. */
function pinShape(ctx, x, y, radius, angle) {
  ctx.arc(x, y, radius, angle + 0.95, angle - 0.95);
  ctx.lineTo(x + Math.cos(angle) * radius * 1.7, y + Math.sin(angle) * radius * 1.7);
  ctx.closePath();
}

/** A van from above, with its nose in one direction. */
function vanShape(ctx, x, y, size, angle) {
  const [east, south] = [Math.cos(angle) * size, Math.sin(angle) * size];
  ctx.beginPath();
  for (const [along, across] of VAN) ctx.lineTo(x + along * east - across * south, y + along * south + across * east);
  ctx.closePath();
}

function diamond(ctx, [x, y], radius) {
  ctx.beginPath();
  for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) ctx.lineTo(x + dx * radius, y + dy * radius);
  ctx.closePath();
}

function paint(ctx, fill, stroke) {
  Object.assign(ctx, { fillStyle: colour(fill), strokeStyle: colour(stroke) });
  ctx.fill();
  ctx.stroke();
}
