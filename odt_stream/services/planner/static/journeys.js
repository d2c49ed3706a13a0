// Journeys: the two clicks that ask for them, the card that lists them, and their legs on the map.

import { el, loadStyle, table } from "./dom.js";
import { drawLine } from "./movers.js";
import { send } from "./server.js";

await loadStyle("journeys.css");

const KINDS = { walk: "ink", metro: "metro", "bike-share": "shared", "car-share": "shared" };

const kindOf = (leg) => KINDS[leg.vehicle ?? leg.mode] ?? (leg.mode === "transit" ? "bus" : "rider");
export const means = (leg) => (leg.mode === "transit" ? `${leg.vehicle} ${leg.route}`.trim() : leg.mode.replace("-", " "));
export const time = (iso) => iso.slice(11, 16);

/** `globe` says how latitude and longitude lie on the plane. */
export const onPlane = ({ lat, lon, north_m, east_m }, point) => [
  (((point[1] - lon + 540) % 360) - 180) * east_m,
  (point[0] - lat) * north_m,
];

export const drawnLeg = (page, leg, kind = kindOf(leg)) => ({ kind, points: leg.path.flatMap((point) => onPlane(page.scene.globe, point)) });

export const hasPlanner = ({ frame, scene }) => Boolean(frame?.has_planner && scene.globe);

function journeysCard(page, answer, pins, chosen) {
  const { journeys, found, reason, notices } = answer;
  const option = (journey, index) => {
    const rides = journey.legs.filter((leg) => leg.mode !== "walk");
    return el(
      "button",
      { className: "journey", ariaPressed: index === chosen, onclick: () => page.fillCard(journeysCard(page, answer, pins, index)) },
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

const PLAN = {
  id: "plan",
  label: "Plan a journey",
  isOffered: hasPlanner,
  clicks: [
    { hint: "Click where the journey starts.", label: "A", name: "rider" },
    { hint: "Now click where it ends.", label: "B", name: "navy" },
  ],
  waitHint: "Looking for journeys.",
  ask: ([origin, destination]) =>
    send("POST", "v1/journeys", { origin: `node:${origin.id}`, destination: `node:${destination.id}`, modes: ["all"], limit: 6, paths: true }),
  show: (page, answer, pins) => page.fillCard(journeysCard(page, answer, pins, 0)),
};

export default {
  tools: [PLAN],

  drawMarks(ctx, { view, marks: { legs = [] } }) {
    for (const { points } of legs) drawLine(ctx, view, points, 9, "street");
    for (const { kind, points } of legs) drawLine(ctx, view, points, kind === "ink" ? 4 : 6, kind, kind === "ink" ? [1, 7] : []);
  },
};
