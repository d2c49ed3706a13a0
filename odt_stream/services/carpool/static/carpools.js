// A carpool: the four clicks that ask for one, and the card that shows it.

import { duration, el, table } from "./dom.js";
import { drawnLeg, hasPlanner, means, onPlane, time } from "./journeys.js";
import { send } from "./server.js";

function carpoolQuery(nodes) {
  const trip = (id, origin, destination) => [{ id, origin: `node:${origin.id}`, destination: `node:${destination.id}` }];
  return { offers: trip("driver", ...nodes.slice(0, 2)), requests: trip("rider", ...nodes.slice(2)), paths: true };
}

function carpoolCard(page, { matches: [match], unmatched_offers, unmatched_requests, notices }, pins) {
  const notes = notices.map((text) => el("p", { className: "note" }, text));
  if (!match) {
    const reasons = new Set([unmatched_offers.driver, unmatched_requests.rider]);
    return { content: [el("h2", {}, "No carpool"), ...[...reasons].map((text) => el("p", { className: "reason" }, text)), ...notes], marks: { pins } };
  }
  const { paths } = match;
  const steps = (path, end) => path.legs.map((leg, index) => [time(leg.departure), `${means(leg)} to ${index === path.legs.length - 1 ? end : leg.to.name}`]);
  const person = (name, before, after, end, time_s, alone_s) => [
    el("h2", {}, name),
    el("p", {}, duration(time_s), alone_s !== null && `, against ${duration(alone_s)} alone`),
    table([...steps(before, "1"), [time(paths.shared.departure), "together from 1 to 2"], ...steps(after, end)]),
  ];
  const drawn = (names, kind) => names.flatMap((name) => paths[name].legs.map((leg) => drawnLeg(page, leg, kind)));
  const meetingPoint = (position, label) => ({ at: onPlane(page.scene.globe, position), label, name: "shared", isBelow: true });
  return {
    content: [
      el("h2", {}, "Carpool"),
      el("p", { className: "status" }, match.verdict),
      ...person("Driver", paths.driver_to_pickup, paths.driver_from_dropoff, "B", match.driver_s, match.driver_alone_s),
      ...person("Rider", paths.rider_to_pickup, paths.rider_from_dropoff, "D", match.rider_s, match.rider_alone_s),
      ...notes,
    ],
    marks: {
      pins: [...pins, meetingPoint(match.pickup_position, "1"), meetingPoint(match.dropoff_position, "2")],
      legs: [...drawn(["driver_to_pickup", "driver_from_dropoff"], "navy"), ...drawn(["shared"], "shared"), ...drawn(["rider_to_pickup", "rider_from_dropoff"])],
    },
  };
}

const SHARE = {
  id: "carpool",
  label: "Share a car",
  isOffered: hasPlanner,
  clicks: [
    { hint: "Click where the driver starts.", label: "A", name: "navy" },
    { hint: "Now click where the driver is going.", label: "B", name: "navy" },
    { hint: "Now click where the rider starts.", label: "C", name: "rider" },
    { hint: "Now click where the rider is going.", label: "D", name: "rider" },
  ],
  waitHint: "Looking for where to meet and part.",
  ask: (nodes) => send("POST", "v1/carpools", carpoolQuery(nodes)),
  show: (page, answer, pins) => page.fillCard(carpoolCard(page, answer, pins)),
};

export default { tools: [SHARE] };
