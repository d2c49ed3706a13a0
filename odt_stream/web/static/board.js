// The running figures, which are also the key to the map.

import { minute } from "./clock.js";
import { clearedContext, byId, colour, count, duration, el } from "./dom.js";
import { LOADS, TROUBLES, loadOf, setSizes } from "./movers.js";

const LOAD_LABELS = ["Idle", "On the way to a pickup", "Up to half full", "Over half full", "Full", "Stalled", "No word from the cab", "Not in contact"];
const HISTORY_POINTS = 600;

let history = [];
let historyStepS = 0;

export function showBoard(page) {
  const { scene, frame, delays } = page;
  for (const layer of page.layers) layer.showBoard?.(page);
  showFigures(frame.figures);
  const alerts = byId("alerts");
  if (alerts.textContent !== frame.alerts.join("")) alerts.replaceChildren(...frame.alerts.map((text) => el("p", {}, text)));

  const assigned = frame.riders.filter((rider) => rider[3]).length;
  showKey("riders", [
    ["waiting", "street", "Looking for a vehicle", frame.riders.length - assigned],
    ["assigned", "rider", "Waiting for their vehicle", assigned],
    ["aboard", "load-high", "On board", frame.aboard],
  ]);
  showHistory([frame.time_s, frame.riders.length, frame.aboard]);

  const fleet = LOADS.map(() => 0);
  scene.vehicles.forEach((_, vehicle) => fleet[loadOf(scene, frame, vehicle)]++);
  byId("fleet-title").textContent = `${count(scene.vehicles.length)} vehicle${scene.vehicles.length > 1 ? "s" : ""} now`;
  const isListed = (name, load) => fleet[load] > 0 || !TROUBLES.includes(name);
  showKey("fleet", LOADS.map((name, load) => isListed(name, load) && [name, name, LOAD_LABELS[load], fleet[load]]));
  const share = (name, load) => {
    const part = el("span");
    Object.assign(part.style, { flexGrow: fleet[load], background: colour(name) });
    return part;
  };
  byId("fleet-bar").replaceChildren(...LOADS.map(share));

  const sizes = [...setSizes(frame).values()];
  const closed = delays.filter((delay) => delay.closed).length;
  showKey("layers", [
    ["slow", "slow", "Slowed streets", delays.length - closed],
    ["closed", "closed", "Closed streets", closed],
    scene.by_radio && ["set", "set", "Sets linked by radio", sizes.filter((size) => size > 1).length],
    scene.by_radio && ["alone", "alone", "Out of anyone's range", sizes.filter((size) => size === 1).length],
    !scene.by_radio && ["", "street", "Radio range is unlimited", null],
  ]);
}

function showFigures(figures) {
  const percent = (share) => `${(share * 100).toFixed(share < 1 ? 1 : 0)}%`;
  const rows = [
    ["riders served", count(figures.served)],
    ["of ended requests", figures.requests && percent(figures.served_share)],
    ["mean wait", figures.served && duration(figures.mean_wait_s)],
    ["mean total delay", figures.served && duration(figures.mean_delay_s)],
    ["driven", `${count(figures.vehicle_km)} km`],
    ["of it empty", figures.vehicle_km && percent(figures.empty_km / figures.vehicle_km)],
  ];
  const tile = ([label, value]) => el("div", {}, el("dt", {}, label), el("dd", {}, value || "–"));
  byId("figures").replaceChildren(...rows.map(tile));
  const [rejected, gone] = [figures.rejected + figures.invalid, figures.cancelled + figures.no_show].map(count);
  byId("outcomes").textContent = `${rejected} rejected, ${gone} cancelled or absent`;
}

export function showKey(id, rows) {
  const item = ([shape, name, label, number]) => {
    const symbol = el("i", { className: shape });
    symbol.style.setProperty("--colour", colour(name));
    return el("li", {}, symbol, label, number !== null && el("b", {}, count(number)));
  };
  byId(id).replaceChildren(...rows.filter(Boolean).map(item));
}

function showHistory(point) {
  if (!history.length || point[0] > history.at(-1)[0] + historyStepS) history.push(point);
  const [firstS, lastS] = [history[0][0], history.at(-1)[0]];
  if (history.length > HISTORY_POINTS) {
    history = history.filter((_, index) => index % 2 === 0);
    historyStepS = (lastS - firstS) / HISTORY_POINTS;
  }
  const canvas = byId("history");
  const ctx = clearedContext(canvas);
  const [width, baseline] = [canvas.clientWidth - 28, canvas.clientHeight - 14];
  const most = Math.max(4, ...history.flatMap(([, ...riders]) => riders));
  ctx.fillStyle = colour("rule");
  for (const y of [3, baseline]) ctx.fillRect(0, y, width, 1);
  for (const [column, name] of [[1, "rider"], [2, "load-high"]]) {
    ctx.beginPath();
    for (const row of history) ctx.lineTo(((row[0] - firstS) / (lastS - firstS || 1)) * width, baseline - (row[column] / most) * (baseline - 4));
    Object.assign(ctx, { lineWidth: 1.5, lineJoin: "round", strokeStyle: colour(name) }).stroke();
  }
  Object.assign(ctx, { font: "10px sans-serif", fillStyle: colour("muted"), textAlign: "left" });
  ctx.fillText(count(most), width + 3, 8);
  ctx.fillText("0", width + 3, baseline + 3);
  ctx.fillText(minute(firstS), 0, baseline + 12);
  ctx.textAlign = "right";
  ctx.fillText(minute(lastS), width, baseline + 12);
}
