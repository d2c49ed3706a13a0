// What the card says of a vehicle, a rider or a street, and what the map then marks.

import { clock } from "./clock.js";
import { duration, el, table } from "./dom.js";
import { send } from "./server.js";

const SLOWER = 3;
const STATUSES = {
  waiting: "Looking for a vehicle",
  assigned: "Vehicle on its way",
  aboard: "On board",
  served: "Dropped off",
  rejected: "Turned away",
  cancelled: "Cancelled",
  no_show: "Did not show",
};
const CONDITIONS = {
  offline: "It is not in contact. This is the last that was known.",
  stalled: "It stands still when it should drive, and takes no rides.",
  silent: "A pickup is overdue with no word from the cab, so it takes no rides.",
};

const heading = (kind, name) => [el("h2", {}, kind), el("h3", {}, name)];
const note = (text) => el("p", { className: "note" }, text);
const link = (page, kind, id) => el("button", { className: "link", onclick: () => page.select(kind, id) }, id);
const action = (page, label, act) => el("button", { onclick: () => page.attempt(act) }, label);

export const CARDS = {
  vehicle(page, { id, condition, load, room, stops }) {
    const row = (stop, index) => [
      clock(stop.time_s),
      [`${index + 1}. ${stop.action === "pickup" ? "Pick up" : "Drop off"} `, link(page, "rider", stop.request)],
    ];
    const pin = (stop, index) => ({ at: stop.at, label: index + 1, name: stop.action === "pickup" ? "rider" : "navy" });
    return {
      content: [
        ...heading("Vehicle", id),
        el("p", { className: "status" }, `${load} of ${room} places taken`),
        condition in CONDITIONS && el("p", { className: "reason" }, CONDITIONS[condition]),
        el("h2", {}, "Schedule"),
        stops.length ? table(stops.map(row)) : note("It has no ride at present."),
      ],
      marks: { vehicle: id, way: stops.map((stop) => stop.at), pins: stops.map(pin).reverse() },
    };
  },

  rider(page, rider) {
    const isWaiting = ["waiting", "assigned"].includes(rider.status);
    const isOpen = isWaiting || rider.status === "aboard";
    const doors = [rider.origin, rider.destination];
    const ends = rider.stops.length ? rider.stops.map((stop) => stop.at) : doors;
    const cancel = () => send("DELETE", `v1/rides/${encodeURIComponent(rider.id)}`);
    const bid = (line) => [clock(line.time_s), [link(page, "vehicle", line.vehicle), ` ${describeBid(line)}`]];
    return {
      content: [
        ...heading(rider.party > 1 ? `Party of ${rider.party}` : "Rider", rider.id),
        el("p", { className: "status" }, STATUSES[rider.status]),
        rider.reason && el("p", { className: "reason" }, sentence(rider.reason)),
        table([
          rider.vehicle && ["Vehicle", link(page, "vehicle", rider.vehicle)],
          ["Booked", clock(rider.booked_s)],
          "pickup_s" in rider && [isWaiting ? "Pickup due" : "Picked up", clock(rider.pickup_s)],
          "dropoff_s" in rider && [isOpen ? "Drop-off due" : "Arrived", clock(rider.dropoff_s)],
          ...rider.stops.map((stop, end) => [end ? "Walk from stop" : "Walk to stop", `${stop.walk_m} m`]),
          ...rider.details,
        ]),
        isWaiting && rider.from_outside && el("div", { className: "actions" }, action(page, "Cancel this ride", cancel)),
        el("h2", {}, "Bids"),
        table(rider.bids.map(bid)),
        note(
          rider.bids.length
            ? "A bid is what the ride would add to a schedule, and the lowest wins. Vehicles that cannot beat it stay silent."
            : "No vehicle in range has been able to fit this ride in.",
        ),
      ],
      marks: {
        vehicle: isOpen ? rider.vehicle : null,
        way: rider.status === "aboard" ? ends.slice(1) : ends,
        walks: rider.stops.flatMap((stop, end) => (stop.walk_m ? [[...doors[end], ...stop.at]] : [])),
        pins: [{ at: rider.origin, label: "A", name: "rider" }, { at: rider.destination, label: "B", name: "navy" }],
      },
    };
  },

  street(page, { directions, points }) {
    const report = (state) => async () => {
      for (const { from_node, to_node, usual_s } of directions) {
        await send("POST", "v1/delays", { from_node, to_node, ...state(usual_s) });
      }
    };
    const row = ({ from_node, to_node, usual_s, now_s }) => [
      now_s === null ? "Closed" : duration(now_s),
      `${from_node} → ${to_node}${now_s === usual_s ? "" : `, usually ${duration(usual_s)}`}`,
    ];
    const isUsual = directions.every((edge) => edge.now_s === edge.usual_s);
    return {
      content: [
        ...heading("Street", directions.length > 1 ? "Two-way" : "One-way"),
        table(directions.map(row)),
        el(
          "div",
          { className: "actions" },
          action(page, `${SLOWER}× slower`, report((usual_s) => ({ travel_time_s: usual_s * SLOWER }))),
          action(page, "Close street", report(() => ({ closed: true }))),
          !isUsual && action(page, "Back to normal", report(() => ({}))),
        ),
      ],
      marks: { line: points },
    };
  },
};

function describeBid({ kind, cost_s }) {
  if (kind === "bid") return `bids ${duration(cost_s)}`;
  return kind === "trade" ? `offers a trade that saves ${duration(-cost_s)}` : "takes the ride";
}

export const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
