// The layers that move: connected sets, delays, riders, vehicles and whatever is selected.

import { blank, colour } from "./dom.js";
import { drawLegs, drawTransit } from "./journeys.js";
import { streetWidth, trace } from "./streets.js";
import { drawTravellers } from "./travellers.js";

const TURN = 2 * Math.PI;
export const CROWD = 200;
const VAN = [[-1.3, -0.75], [0.7, -0.75], [1.5, 0], [0.7, 0.75], [-1.3, 0.75]];

export const LOADS = ["idle", "fetching", "load-low", "load-high", "full"];

/** The index in LOADS of a vehicle's state. */
export function loadOf(scene, frame, vehicle) {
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
 * Smaller, paler discs on top leave only the outline of each set. A crowd is clearer without.
 */
export function drawSets(canvas, { view, scene, frame, motion, showsSets }) {
  const pen = blank(canvas, 1); // The discs are large, and on a fine screen would cost the most to fill.
  if (!showsSets) return;
  const sizes = setSizes(frame);
  const discs = [
    ...frame.set.map((set, i) => [view.toScreen([motion.x[i], motion.y[i]]), scene.range_m[i], set]),
    ...frame.riders.map(([, x, y, , set]) => [view.toScreen([x, y]), scene.rider_range_m, set]),
  ].filter(([, rangeM]) => rangeM !== null);
  const outlined = [[0, "set", "alone"], [1.5, "set-inside", "alone-inside"]];
  for (const [inset, linked, alone] of scene.vehicles.length < CROWD ? outlined : [[0, "set-plain", "alone-plain"]]) {
    for (const [at, rangeM, set] of discs) {
      pen.beginPath();
      pen.arc(...at, Math.max((rangeM / 2) * view.scale - inset, 0), 0, TURN);
      pen.fillStyle = colour(sizes.get(set) > 1 ? linked : alone);
      pen.fill();
    }
  }
}

export function drawMovers(canvas, state) {
  const { view, scene, frame, motion, delays, marks } = state;
  const pen = blank(canvas);
  const size = Math.min(Math.max(2.2 + view.scale * 20, scene.vehicles.length < CROWD ? 6 : 3), 9);
  pen.lineCap = pen.lineJoin = "round";
  drawTransit(pen, view, scene.transit);
  if (marks.line) drawLine(pen, view, marks.line, streetWidth(view) * 1.8 + 10, "load-low");
  for (const delay of delays) drawDelay(pen, view, delay);
  const chosen = scene.vehicles.indexOf(marks.vehicle);
  const chosenAt = chosen < 0 ? null : [motion.x[chosen], motion.y[chosen]];

  // In a crowd, what is selected stands out only if the rest steps back.
  pen.globalAlpha = marks.way && scene.vehicles.length >= CROWD ? 0.35 : 1;
  drawTravellers(pen, view, frame.travellers, size * 0.7);
  pen.lineWidth = size / 4;
  for (const [, x, y, isAssigned] of frame.riders) {
    diamond(pen, view.toScreen([x, y]), size * 0.9);
    paint(pen, isAssigned ? "rider" : "street", isAssigned ? "street" : "rider");
  }
  const loads = frame.load.map((_, i) => loadOf(scene, frame, i));
  const drawVehicle = (i, length) => {
    const [x, y] = view.toScreen([motion.x[i], motion.y[i]]);
    if (x < -20 || y < -20 || x > state.width + 20 || y > state.height + 20) return;
    body(pen, x, y, length, -motion.heading[i]);
    paint(pen, LOADS[loads[i]], LOADS[loads[i]] === "fetching" ? "navy" : "street");
  };
  pen.lineWidth = size / 5;
  LOADS.forEach((_, load) => loads.forEach((own, i) => own === load && drawVehicle(i, load ? size : size * 0.8)));

  pen.globalAlpha = 1;
  if (marks.legs) drawLegs(pen, view, marks.legs);
  drawTravellers(pen, view, frame.travellers.filter(([id]) => id === marks.traveller), 9);
  if (marks.way) drawLine(pen, view, [chosenAt ?? [], ...marks.way].flat(), 2, "navy", [2, 6]);
  for (const { at, ...pin } of marks.pins ?? []) drawPin(pen, view.toScreen(at), pin);
  if (chosenAt) {
    drawVehicle(chosen, Math.max(size, 7));
    pen.beginPath();
    pen.arc(...view.toScreen(chosenAt), Math.max(size, 7) * 2.2, 0, TURN);
    Object.assign(pen, { lineWidth: 2.5, strokeStyle: colour("navy") }).stroke();
  }
}

function drawDelay(pen, view, { points, closed }) {
  const width = Math.max(streetWidth(view) * 1.8, 4);
  drawLine(pen, view, points, width, closed ? "closed" : "slow");
  if (!closed) return;
  const middle = 2 * Math.floor((points.length - 2) / 4);
  const [x, y] = view.toScreen([0, 1].map((axis) => (points[middle + axis] + points[middle + 2 + axis]) / 2));
  pen.beginPath();
  pen.arc(x, y, 8, 0, TURN);
  pen.lineWidth = 1.5;
  paint(pen, "closed", "street");
  pen.fillStyle = colour("street");
  pen.fillRect(x - 4.5, y - 1.5, 9, 3);
}

function drawLine(pen, view, points, lineWidth, name, dashes = []) {
  pen.beginPath();
  trace(pen, view, points);
  pen.setLineDash(dashes);
  Object.assign(pen, { lineWidth, strokeStyle: colour(name) }).stroke();
  pen.setLineDash([]);
}

/** One that hangs below its point can share it with another. */
function drawPin(pen, [x, y], { label, name, isBelow }) {
  const side = isBelow ? 1 : -1;
  pen.beginPath();
  drop(pen, x, y + 17 * side, 10, (-side * TURN) / 4);
  pen.lineWidth = 1.5;
  paint(pen, name, "street");
  Object.assign(pen, { font: "bold 12px sans-serif", textAlign: "center", textBaseline: "alphabetic", fillStyle: colour("street") });
  pen.fillText(label, x, y + 17 * side + 4);
}

/** A disc that comes to a point in one direction. */
function drop(pen, x, y, radius, angle) {
  pen.arc(x, y, radius, angle + 0.95, angle - 0.95);
  pen.lineTo(x + Math.cos(angle) * radius * 1.7, y + Math.sin(angle) * radius * 1.7);
  pen.closePath();
}

/** A van from above, with its nose in one direction. */
function body(pen, x, y, size, angle) {
  const [east, south] = [Math.cos(angle) * size, Math.sin(angle) * size];
  pen.beginPath();
  for (const [along, across] of VAN) pen.lineTo(x + along * east - across * south, y + along * south + across * east);
  pen.closePath();
}

function diamond(pen, [x, y], radius) {
  pen.beginPath();
  for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) pen.lineTo(x + dx * radius, y + dy * radius);
  pen.closePath();
}

function paint(pen, fill, stroke) {
  Object.assign(pen, { fillStyle: colour(fill), strokeStyle: colour(stroke) });
  pen.fill();
  pen.stroke();
}
