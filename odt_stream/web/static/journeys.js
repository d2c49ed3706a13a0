// Journeys and transit lines: the card that lists them, and their drawing.

import { colour, el, table } from "./dom.js";

const TURN = 2 * Math.PI;
const NAMED_PX_PER_M = 0.16;
const KINDS = { walk: "ink", metro: "metro", "bike-share": "shared", "car-share": "shared" };

const kindOf = (leg) => KINDS[leg.vehicle ?? leg.mode] ?? (leg.mode === "transit" ? "bus" : "rider");
export const means = (leg) => (leg.mode === "transit" ? `${leg.vehicle} ${leg.route}`.trim() : leg.mode.replace("-", " "));
export const time = (iso) => iso.slice(11, 16);

/** `globe` says how latitude and longitude lie on the plane. */
export const onPlane = ({ lat, lon, north_m, east_m }, point) => [
  (((point[1] - lon + 540) % 360) - 180) * east_m,
  (point[0] - lat) * north_m,
];

export const drawnLeg = (page, leg, kind = kindOf(leg)) => ({ kind, points: leg.path.flatMap((point) => onPlane(page.scene.transit.globe, point)) });

export function journeysCard(page, { journeys, found, reason, notices }, pins, chosen) {
  const option = (journey, index) => {
    const rides = journey.legs.filter((leg) => leg.mode !== "walk");
    return el(
      "button",
      { className: "journey", ariaPressed: index === chosen, onclick: () => page.showJourney(index) },
      el("b", {}, `${time(journey.departure)}–${time(journey.arrival)}`),
      el("span", {}, journey.cost.toFixed(2)),
      el("small", {}, rides.map(means).join(", ") || "walk"),
    );
  };
  const legs = journeys[chosen]?.legs ?? [];
  const step = (leg, index) => [time(leg.departure), `${means(leg)} to ${index === legs.length - 1 ? "B" : leg.to.name}`];
  return {
    content: [
      el("h2", {}, found > journeys.length ? `${journeys.length} of ${found} journeys` : "Journeys"),
      reason && el("p", { className: "reason" }, reason),
      ...journeys.flatMap((journey, index) => [option(journey, index), index === chosen && table(legs.map(step))]),
      ...notices.map((text) => el("p", { className: "note" }, text)),
    ],
    marks: {
      pins,
      legs: legs.map((leg) => drawnLeg(page, leg)),
    },
  };
}

function stroke(pen, view, points, lineWidth, kind, dashes = []) {
  pen.beginPath();
  for (let i = 0; i < points.length; i += 2) pen.lineTo(...view.toScreen([points[i], points[i + 1]]));
  pen.setLineDash(dashes);
  Object.assign(pen, { lineWidth, strokeStyle: colour(kind) }).stroke();
  pen.setLineDash([]);
}

export function drawTransit(pen, view, { lines, stops }) {
  pen.globalAlpha = 0.45;
  for (const { vehicle, points } of lines) stroke(pen, view, points, vehicle === "metro" ? 5 : 2.5, vehicle);
  pen.globalAlpha = 1;
  Object.assign(pen, { font: "600 11px system-ui", textAlign: "left", textBaseline: "middle" });
  for (const { name, at, sharing } of stops) {
    const [x, y] = view.toScreen(at);
    pen.beginPath();
    pen.arc(x, y, 4.5, 0, TURN);
    Object.assign(pen, { fillStyle: colour(sharing.length ? "shared" : "street") }).fill();
    Object.assign(pen, { lineWidth: 1.5, strokeStyle: colour("ink") }).stroke();
    const label = [name, ...sharing.map((mode) => `${mode.split("-")[0]}s`)].join(" · ");
    if (view.scale < NAMED_PX_PER_M) continue;
    // Above the street, so that vehicles do not cover it.
    Object.assign(pen, { lineWidth: 3, strokeStyle: colour("street") }).strokeText(label, x + 8, y - 14);
    Object.assign(pen, { fillStyle: colour("ink") }).fillText(label, x + 8, y - 14);
  }
}

export function drawLegs(pen, view, legs) {
  for (const { points } of legs) stroke(pen, view, points, 9, "street");
  for (const { kind, points } of legs) stroke(pen, view, points, kind === "ink" ? 4 : 6, kind, kind === "ink" ? [1, 7] : []);
}
