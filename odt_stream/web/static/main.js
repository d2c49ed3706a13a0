// The map: keeps the latest frame, draws it, and turns clicks into selections and bookings.
//
// A service adds a layer, which is a module whose default export has any of these:
//
//   tools                       Buttons that ask for points on the map. BOOK is an example.
//   cards                       By kind: makes the card of what GET map/<kind>?id= returns.
//   targets(page)               What can be clicked, each as [kind, id, point].
//   showBoard(page)             Updates its part of the side panel.
//   drawGround(ctx, page)       Draws under everything that moves.
//   drawMovers(ctx, page, size) Draws just under riders and vehicles.
//   drawMarks(ctx, page)        Draws over them, for the card that is open.

import { showBoard } from "./board.js";
import { CARDS, sentence } from "./cards.js";
import { local, setCalendar } from "./clock.js";
import { byId, count, el } from "./dom.js";
import { Motion } from "./motion.js";
import { LARGE_FLEET, drawMovers, drawSets } from "./movers.js";
import { HttpError, events, get, send, useToken } from "./server.js";
import { Streets } from "./streets.js";
import { View, distanceBetween } from "./view.js";

const REACH_PX = 14;
const CARD_PX = 330;
const REFRESH_MS = 300;
const RETRY_MS = 2000;
const USUAL_HINT = "Click a vehicle for its schedule, or a rider for the bids.";

/** Each click picks a node and pins it. After the last, `ask` calls the server and `show` gets its answer. */
const BOOK = {
  id: "book",
  label: "Book a ride",
  isOffered: () => true,
  clicks: [
    { hint: "Click where the rider is.", label: "A", name: "rider" },
    { hint: "Now click where they are going.", label: "B", name: "navy" },
  ],
  waitHint: "Vehicles are bidding.",
  ask: ([origin, destination]) => send("POST", "v1/rides", { origin: origin.id, destination: destination.id }),
  show: (page, ride) => page.select("rider", ride.id),
};
const DELAY = { id: "delay", label: "Slow or close a street", isOffered: () => true, clicks: [{ hint: "Click a street." }] };

class Page {
  frame = null;
  delays = [];
  marks = {};
  selection = null;
  isOver = false;
  showsSets = true;

  constructor(scene, layers) {
    Object.assign(this, { scene, layers });
    this.tools = [BOOK, ...layers.flatMap((layer) => layer.tools ?? []), DELAY];
    this.cards = Object.assign({}, CARDS, ...layers.map((layer) => layer.cards));
    this.streets = new Streets(byId("streets"), scene);
    this.view = new View(byId("movers"), this.streets.bounds, {
      onClick: (point) => this.attempt(() => this.click(point)),
      onHover: (point) => byId("movers").classList.toggle("over", !this.tool && !!this.moverAt(point)),
    });
    byId("title").textContent = scene.title;
    document.title = `${scene.title} · odt-stream`;
    for (const tool of this.tools) {
      const onclick = () => this.reset(this.tool === tool ? null : tool);
      byId("hint").before(el("button", { id: tool.id, hidden: !tool.isOffered(this), onclick }, tool.label));
    }
    byId("close").onclick = () => this.reset(null);
    document.onkeydown = (event) => event.key === "Escape" && this.reset(null);
    byId("zoom-in").onclick = () => this.view.zoom(1.6);
    byId("zoom-out").onclick = () => this.view.zoom(1 / 1.6);
    byId("zoom-fit").onclick = () => this.view.fit();
    byId("sets-switch").hidden = byId("sets").hidden = !scene.by_radio;
    byId("show-sets").onchange = ({ target }) => Object.assign(this, { showsSets: target.checked, isStale: true });
    this.reset(null);
    requestAnimationFrame((nowMs) => this.draw(nowMs));
  }

  /** Take frames until the run ends, and reconnect whenever the stream breaks. */
  async follow() {
    const refresh = setInterval(() => this.refresh().catch(() => {}), REFRESH_MS);
    while (!this.isOver) {
      try {
        for await (const [name, frame] of events("map/frames")) {
          if (name === "frame") this.receive(frame);
          else this.isOver = true;
        }
      } catch (error) {
        if (!(error instanceof HttpError || error instanceof TypeError)) throw error;
      }
      this.isLive = false;
      byId("state").textContent = this.isOver ? "Run ended" : "Reconnecting";
      if (!this.isOver) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    clearInterval(refresh);
    if (this.frame) showBoard(this);
    for (const tool of this.tools) byId(tool.id).disabled = true;
    this.setTool(null);
    this.hint("The run has ended. Its results are in the run folder.", false);
  }

  receive(frame) {
    if (this.frame && String(frame.run) !== String(this.frame.run)) return location.reload();
    setCalendar(frame.calendar, frame.time_s);
    this.motion ??= new Motion(frame, performance.now());
    this.motion.receive(frame, performance.now());
    Object.assign(this, { frame, isLive: true, isStale: true });
  }

  async refresh() {
    if (!this.isLive || this.isRefreshing) return;
    this.isRefreshing = true;
    try {
      const { speed } = this.motion;
      byId("state").textContent = speed > 1.5 ? `Live, ${count(Number(speed.toPrecision(2)))}× speed` : "Live";
      const number = this.frame.delays_number;
      if (number !== this.delaysNumber) Object.assign(this, { delays: await get("map/delays"), delaysNumber: number, isStale: true });
      for (const tool of this.tools) byId(tool.id).hidden = !tool.isOffered(this);
      showBoard(this);
      await this.showCard();
    } finally {
      this.isRefreshing = false;
    }
  }

  draw(nowMs) {
    requestAnimationFrame((nextMs) => this.draw(nextMs));
    const { view, motion } = this;
    const canvas = byId("movers");
    this.streets.show(view, nowMs);
    if (view.changes !== this.viewSeen) {
      Object.assign(this, { viewSeen: view.changes, isStale: true, width: canvas.clientWidth, height: canvas.clientHeight });
      showScale(view);
    }
    if (!motion || !(motion.advance(nowMs) || this.isStale)) return;
    // A large fleet's sets cost more to draw than all the rest, so they are not interpolated.
    if (this.scene.by_radio && (this.isStale || this.scene.vehicles.length < LARGE_FLEET)) drawSets(byId("sets"), this);
    this.isStale = false;
    drawMovers(canvas, this);
    const { time, heading } = local(motion.time_s);
    if (time !== byId("clock").textContent) byId("clock").textContent = time;
    if (heading !== byId("date").textContent) byId("date").textContent = heading;
  }

  async click(point) {
    if (!this.isLive) return;
    const [x, y] = this.view.toPlane(point);
    if (this.tool?.ask) return this.pick(get("map/node", { x, y }));
    const mover = !this.tool && this.moverAt(point);
    const line = mover ? null : this.streets.nearest([x, y], REACH_PX / this.view.scale);
    if (mover) await this.select(...mover);
    else if (line !== null) await this.select("street", line);
    else if (!this.tool) this.reset(null);
  }

  /** Take one of a tool's nodes, and ask the server after the last. An answer that comes too late is dropped. */
  async pick(clicked) {
    const { tool, picked } = this;
    const next = tool.clicks[picked.push(clicked)];
    if (!next) this.setTool(null);
    this.hint(next?.hint ?? tool.waitHint, true);
    const nodes = await Promise.all(picked);
    if (picked !== this.picked) return;
    const pins = nodes.map(({ at }, index) => ({ ...tool.clicks[index], at }));
    this.mark({ pins });
    if (next) return;
    const answer = await tool.ask(nodes);
    if (picked !== this.picked) return;
    this.setTool(null);
    byId("card").classList.toggle("left", this.isCoveredOnTheRight({ way: nodes.map((node) => node.at) }));
    await tool.show(this, answer, pins);
  }

  /** The kind and id of what is under a point of the screen. */
  moverAt(point) {
    let [best, reach] = [null, REACH_PX];
    const consider = (kind, id, at) => {
      const distance = distanceBetween(point, this.view.toScreen(at));
      if (distance < reach) [best, reach] = [[kind, id], distance];
    };
    if (!this.frame) return null;
    for (const target of this.layers.flatMap((layer) => layer.targets?.(this) ?? [])) consider(...target);
    for (const [id, x, y] of this.frame.riders) consider("rider", id, [x, y]);
    this.motion.x.forEach((x, i) => consider("vehicle", this.scene.vehicles[i], [x, this.motion.y[i]]));
    return best;
  }

  async select(kind, id) {
    if (!this.isLive) return;
    this.setTool(null);
    this.selection = { kind, id };
    this.picked = [];
    await this.showCard();
  }

  async showCard() {
    const { selection } = this;
    const facts = selection && (await get(`map/${selection.kind}`, { id: selection.id }));
    // A card that has not changed is left alone, so that its buttons keep their focus.
    if (!facts || selection !== this.selection || selection.shown === JSON.stringify(facts)) return;
    const { content, marks } = this.cards[selection.kind](this, facts);
    if (!selection.shown) byId("card").classList.toggle("left", this.isCoveredOnTheRight(marks));
    selection.shown = JSON.stringify(facts);
    this.fillCard({ content, marks });
  }

  fillCard({ content, marks }) {
    byId("details").replaceChildren(...content.filter(Boolean));
    byId("card").hidden = false;
    this.mark(marks);
  }

  /** Whether the card would hide more of what is marked on the right than on the left. */
  isCoveredOnTheRight({ vehicle, way = [], line, legs = [] }) {
    const number = this.scene.vehicles.indexOf(vehicle);
    const points = [...way, ...legs.map((leg) => leg.points), line, number >= 0 && [this.motion.x[number]]].filter(Boolean);
    const across = points.map((point) => this.view.toScreen(point)[0]);
    return across.filter((x) => x > this.width - CARD_PX).length > across.filter((x) => x < CARD_PX).length;
  }

  async attempt(act) {
    try {
      await act();
    } catch (error) {
      if (!(error instanceof HttpError || error instanceof TypeError)) throw error;
      this.hint(error instanceof HttpError ? sentence(error.message) : "The server does not answer.", true);
    }
  }

  reset(tool) {
    Object.assign(this, { selection: null, picked: [] });
    byId("card").hidden = true;
    this.mark({});
    if (!this.isOver) this.setTool(tool);
  }

  setTool(tool) {
    this.tool = tool;
    for (const each of this.tools) byId(each.id).ariaPressed = each === tool;
    byId("movers").className = tool ? "picking" : "";
    this.hint(tool ? tool.clicks[0].hint : USUAL_HINT, !!tool);
  }

  hint(text, isAsking) {
    Object.assign(byId("hint"), { textContent: text, className: isAsking ? "asking" : "" });
  }

  mark(marks) {
    Object.assign(this, { marks, isStale: true });
  }
}

function showScale(view) {
  const power = 10 ** Math.floor(Math.log10(140 / view.scale));
  const metres = [5, 2, 1].map((step) => step * power).find((length) => length * view.scale <= 140);
  byId("scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  byId("scale").style.width = `${metres * view.scale}px`;
}

async function askForToken() {
  const form = byId("sign-in");
  form.hidden = false;
  const event = await new Promise((resolve) => (form.onsubmit = (submit) => resolve(submit) ?? false));
  useToken(event.target.elements[0].value);
  form.reset();
  form.hidden = true;
}

async function loadScene() {
  for (;;) {
    try {
      return await get("map/scene");
    } catch (error) {
      if (error.status !== 401) throw error;
      await askForToken();
    }
  }
}

const scene = await loadScene();
const modules = await Promise.all(scene.layers.map((name) => import(`./${name}`)));
export const page = new Page(scene, modules.map((module) => module.default));
page.follow();
