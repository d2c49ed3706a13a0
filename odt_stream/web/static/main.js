// The map: keeps the latest frame, draws it, and turns clicks into selections and bookings.

import { showBoard } from "./board.js";
import { CARDS, sentence } from "./cards.js";
import { CARPOOL_CLICKS, carpoolCard, carpoolPins, carpoolQuery } from "./carpools.js";
import { byId, clock, count } from "./dom.js";
import { journeysCard } from "./journeys.js";
import { Motion } from "./motion.js";
import { CROWD, drawMovers, drawSets } from "./movers.js";
import { Refused, events, get, send, useToken } from "./server.js";
import { Streets } from "./streets.js";
import { View, apart } from "./view.js";

const REACH_PX = 14;
const CARD_PX = 330;
const REFRESH_MS = 300;
const RETRY_MS = 2000;
const HINTS = {
  look: "Click a vehicle for its schedule, or a rider for the bids.",
  book: "Click where the rider is.",
  destination: "Now click where they are going.",
  plan: "Click where the journey starts.",
  goal: "Now click where it ends.",
  carpool: CARPOOL_CLICKS[0].hint,
  delay: "Click a street.",
};

class Page {
  frame = null;
  delays = [];
  marks = {};
  selection = null;
  isOver = false;
  showsSets = true;

  constructor(scene) {
    this.scene = scene;
    this.streets = new Streets(byId("streets"), scene);
    this.view = new View(byId("movers"), this.streets.bounds, {
      onClick: (point) => this.attempt(() => this.click(point)),
      onHover: (point) => byId("movers").classList.toggle("over", this.mode === "look" && !!this.moverAt(point)),
    });
    byId("title").textContent = scene.title;
    document.title = `${scene.title} · odt-stream`;
    for (const mode of ["book", "plan", "carpool", "delay"]) {
      byId(mode).onclick = () => this.reset(byId(mode).ariaPressed === "true" ? "look" : mode);
    }
    byId("close").onclick = () => this.reset("look");
    document.onkeydown = (event) => event.key === "Escape" && this.reset("look");
    byId("zoom-in").onclick = () => this.view.zoom(1.6);
    byId("zoom-out").onclick = () => this.view.zoom(1 / 1.6);
    byId("zoom-fit").onclick = () => this.view.fit();
    byId("sets-switch").hidden = byId("sets").hidden = !scene.by_radio;
    byId("show-sets").onchange = ({ target }) => Object.assign(this, { showsSets: target.checked, isStale: true });
    this.reset("look");
    requestAnimationFrame((nowMs) => this.draw(nowMs));
  }

  /** Take frames until the run ends, and reconnect whenever the stream breaks. */
  async follow() {
    const refresh = setInterval(() => this.refresh().catch(() => {}), REFRESH_MS);
    while (!this.isOver) {
      try {
        for await (const [name, frame] of events("map/frames")) {
          if (name === "frame") this.hear(frame);
          else this.isOver = true;
        }
      } catch (error) {
        if (!(error instanceof Refused || error instanceof TypeError)) throw error;
      }
      this.isLive = false;
      byId("state").textContent = this.isOver ? "Run ended" : "Reconnecting";
      if (!this.isOver) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    clearInterval(refresh);
    if (this.frame) showBoard(this);
    byId("book").disabled = byId("plan").disabled = byId("carpool").disabled = byId("delay").disabled = true;
    this.setMode("look");
    this.hint("The run has ended. Its results are in the run folder.", false);
  }

  hear(frame) {
    if (this.frame && String(frame.run) !== String(this.frame.run)) return location.reload();
    this.motion ??= new Motion(frame, performance.now());
    this.motion.hear(frame, performance.now());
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
      byId("plan").hidden = byId("carpool").hidden = !(this.frame.has_planner && this.scene.transit.globe);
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
    // A crowd's sets cost more to draw than all the rest, so they do not glide between frames.
    if (this.scene.by_radio && (this.isStale || this.scene.vehicles.length < CROWD)) drawSets(byId("sets"), this);
    this.isStale = false;
    drawMovers(canvas, this);
    const time = clock(motion.time_s);
    if (time !== byId("clock").textContent) byId("clock").textContent = time;
  }

  async click(point) {
    if (!this.isLive) return;
    const [x, y] = this.view.toPlane(point);
    if (this.mode === "book" || this.mode === "plan") {
      this.origin = get("map/node", { x, y });
      this.setMode(this.mode === "book" ? "destination" : "goal");
      this.mark({ pins: [{ at: (await this.origin).at, label: "A", name: "rider" }] });
    } else if (this.mode === "destination") {
      this.setMode("look");
      this.hint("Vehicles are bidding.", true);
      const [origin, destination] = await Promise.all([this.origin, get("map/node", { x, y })]);
      this.mark({});
      const ride = await send("POST", "v1/rides", { origin: origin.id, destination: destination.id });
      await this.select("rider", ride.id);
    } else if (this.mode === "goal") {
      await this.plan(Promise.all([this.origin, get("map/node", { x, y })]));
    } else if (this.mode === "carpool") {
      await this.share(get("map/node", { x, y }));
    } else {
      const mover = this.mode === "look" && this.moverAt(point);
      const line = mover ? null : this.streets.nearest([x, y], REACH_PX / this.view.scale);
      if (mover) await this.select(...mover);
      else if (line !== null) await this.select("street", line);
      else if (this.mode === "look") this.reset("look");
    }
  }

  async plan(clicked) {
    this.setMode("look");
    this.hint("Looking for journeys.", true);
    const asked = (this.journeys = {});
    const [origin, destination] = await clicked;
    asked.pins = [{ at: origin.at, label: "A", name: "rider" }, { at: destination.at, label: "B", name: "navy" }];
    this.mark({ pins: asked.pins });
    const query = { origin: `node:${origin.id}`, destination: `node:${destination.id}`, modes: ["all"], limit: 6, paths: true };
    asked.answer = await send("POST", "v1/journeys", query);
    if (asked !== this.journeys) return;
    this.setMode("look");
    byId("card").classList.toggle("left", this.isCoveredOnTheRight({ way: [origin.at, destination.at] }));
    this.showJourney(0);
  }

  /** Takes one of a carpool's four ends, and asks for it after the last. */
  async share(clicked) {
    const ends = (this.carpool ??= []);
    const next = CARPOOL_CLICKS[ends.push(clicked)];
    if (!next) this.setMode("look");
    this.hint(next?.hint ?? "Looking for where to meet and part.", true);
    const nodes = await Promise.all(ends);
    if (ends !== this.carpool) return;
    this.mark({ pins: carpoolPins(nodes) });
    if (next) return;
    const answer = await send("POST", "v1/carpools", carpoolQuery(nodes));
    if (ends !== this.carpool) return;
    this.setMode("look");
    byId("card").classList.toggle("left", this.isCoveredOnTheRight({ way: nodes.map((node) => node.at) }));
    this.fillCard(carpoolCard(this, answer, carpoolPins(nodes)));
  }

  showJourney(index) {
    this.fillCard(journeysCard(this, this.journeys.answer, this.journeys.pins, index));
  }

  /** The kind and id of the vehicle, rider or traveller under a point of the screen. */
  moverAt(point) {
    let [best, reach] = [null, REACH_PX];
    const consider = (kind, id, at) => {
      const distance = apart(point, this.view.toScreen(at));
      if (distance < reach) [best, reach] = [[kind, id], distance];
    };
    for (const [id, x, y] of this.frame?.travellers ?? []) consider("traveller", id, [x, y]);
    for (const [id, x, y] of this.frame?.riders ?? []) consider("rider", id, [x, y]);
    this.motion?.x.forEach((x, i) => consider("vehicle", this.scene.vehicles[i], [x, this.motion.y[i]]));
    return best;
  }

  async select(kind, id) {
    if (!this.isLive) return;
    this.setMode("look");
    this.selection = { kind, id };
    this.journeys = this.carpool = null;
    await this.showCard();
  }

  async showCard() {
    const { selection } = this;
    const facts = selection && (await get(`map/${selection.kind}`, { id: selection.id }));
    // A card that has not changed is left alone, so that its buttons keep their focus.
    if (!facts || selection !== this.selection || selection.shown === JSON.stringify(facts)) return;
    const { content, marks } = CARDS[selection.kind](this, facts);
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
      if (!(error instanceof Refused || error instanceof TypeError)) throw error;
      this.hint(error instanceof Refused ? sentence(error.message) : "The server does not answer.", true);
    }
  }

  reset(mode) {
    this.selection = this.journeys = this.carpool = null;
    byId("card").hidden = true;
    this.mark({});
    if (!this.isOver) this.setMode(mode);
  }

  setMode(mode) {
    this.mode = mode;
    byId("book").ariaPressed = mode === "book" || mode === "destination";
    byId("plan").ariaPressed = mode === "plan" || mode === "goal";
    byId("carpool").ariaPressed = mode === "carpool";
    byId("delay").ariaPressed = mode === "delay";
    byId("movers").className = mode === "look" ? "" : "picking";
    this.hint(HINTS[mode], mode !== "look");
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

export const page = new Page(await loadScene());
page.follow();
