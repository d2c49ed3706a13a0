// Travellers: their dots on the map, their counts, and the card of one itinerary.

import { showKey } from "./board.js";
import { minute } from "./clock.js";
import { byId, colour, duration, el, loadStyle, table } from "./dom.js";
import { drawnLeg, onPlane } from "./journeys.js";

await loadStyle("travellers.css");

const STATUSES = {
  waiting: "Waiting for a way on",
  impossible: "No itinerary",
  stranded: "Stranded",
  cancelled: "Cancelled",
  invalid: "Invalid",
};

function drawTravellers(ctx, view, travellers, radius) {
  ctx.lineWidth = 1.5;
  for (const [, x, y, isLate] of travellers) {
    ctx.beginPath();
    ctx.arc(...view.toScreen([x, y]), radius, 0, 2 * Math.PI);
    Object.assign(ctx, { fillStyle: colour(isLate ? "closed" : "traveller"), strokeStyle: colour("street") });
    ctx.fill();
    ctx.stroke();
  }
}

function travellerCard(page, { id, status, legs, arrival_s, late_s, plans, change, reason }) {
  const lateness = late_s ? `${duration(late_s)} late` : "on time";
  const means = (leg) => (leg.route ? `line ${leg.route}` : leg.mode.replace("-", " "));
  const row = (leg) => {
    const text = `${means(leg)} to ${leg.end.name}`;
    const ride = leg.booking && el("button", { className: "link", onclick: () => page.select("rider", leg.booking) }, text);
    return [minute(leg.departure_s), ride || el("span", { className: leg.is_over ? "note" : "" }, text)];
  };
  const ends = legs.length ? [legs[0].path[0], legs.at(-1).path.at(-1)].map((point) => onPlane(page.scene.globe, point)) : [];
  return {
    content: [
      el("h2", {}, "Traveller"),
      el("h3", {}, id),
      el("p", { className: "status" }, STATUSES[status] ?? `${status === "arrived" ? "Arrived" : "Arrives"} at ${minute(arrival_s)}, ${lateness}`),
      table(legs.map(row)),
      (change || reason) && el("h2", {}, plans > 1 ? `Latest news, on plan ${plans}` : "Latest news"),
      reason && el("p", { className: "reason" }, reason),
      change && el("p", { className: "note" }, change),
    ],
    marks: {
      traveller: id,
      legs: legs.map((leg) => drawnLeg(page, leg)),
      pins: ends.map((at, index) => ({ at, label: "AB"[index], name: index ? "navy" : "rider" })),
    },
  };
}

const section = el("section", { hidden: true }, el("h2", {}, "Travellers now"), el("ul", { id: "travellers", className: "key" }));
byId("fleet-section").before(section);

export default {
  cards: { traveller: travellerCard },
  targets: ({ frame }) => frame.travellers.map(([id, x, y]) => ["traveller", id, [x, y]]),
  drawMovers: (ctx, { view, frame }, size) => drawTravellers(ctx, view, frame.travellers, size * 0.7),
  drawMarks: (ctx, { view, frame, marks }) => drawTravellers(ctx, view, frame.travellers.filter(([id]) => id === marks.traveller), 9),

  showBoard({ frame }) {
    const late = frame.travellers.filter((traveller) => traveller[3]).length;
    section.hidden = !(frame.travellers.length || frame.travellers_arrived);
    showKey("travellers", [
      ["", "traveller", "On time", frame.travellers.length - late],
      ["", "closed", "Late, or with no way on", late],
      ["", "street", "Arrived", frame.travellers_arrived],
    ]);
  },
};
