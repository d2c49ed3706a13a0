// Vehicles report a few times a second at most. Between reports, positions are interpolated.

const LONGEST_TRANSITION_MS = 10_000;

export class Motion {
  constructor(frame, nowMs) {
    Object.assign(this, { x: [...frame.x], y: [...frame.y], time_s: frame.time_s });
    Object.assign(this, { from: frame, to: frame, startMs: nowMs, transitionMs: 0, reports: [] });
    this.heading = frame.x.map(() => 0);
  }

  receive(frame, nowMs) {
    if (frame.time_s === this.to.time_s) return;
    this.advance(nowMs);
    // Moving a little too slowly looks better than stopping before each report.
    this.reports = [...this.reports.slice(-19), [nowMs, frame.time_s]];
    const gaps = this.reports.length - 1;
    const gapMs = gaps ? (nowMs - this.reports[0][0]) / gaps : nowMs - this.startMs;
    this.transitionMs = Math.min(gapMs * 1.25, LONGEST_TRANSITION_MS);
    frame.x.forEach((x, i) => {
      const [east, north] = [x - this.to.x[i], frame.y[i] - this.to.y[i]];
      if (Math.hypot(east, north) > 1) this.heading[i] = Math.atan2(north, east);
    });
    this.from = { x: [...this.x], y: [...this.y], time_s: this.time_s };
    Object.assign(this, { to: frame, startMs: nowMs });
  }

  /** Move to where things are at this moment, and tell whether they were still on their way. */
  advance(nowMs) {
    const { from, to } = this;
    const share = Math.min(Math.max(nowMs - this.startMs, 0) / (this.transitionMs || 1e-9), 1);
    for (let i = 0; i < this.x.length; i++) {
      this.x[i] = from.x[i] + (to.x[i] - from.x[i]) * share;
      this.y[i] = from.y[i] + (to.y[i] - from.y[i]) * share;
    }
    const wasMoving = this.time_s !== to.time_s;
    this.time_s = share < 1 ? from.time_s + (to.time_s - from.time_s) * share : to.time_s;
    return wasMoving;
  }

  /** How many times faster than real time the run has lately been going. */
  get speed() {
    const [first, last] = [this.reports[0], this.reports.at(-1)];
    return this.reports.length > 1 ? ((last[1] - first[1]) * 1000) / (last[0] - first[0]) : null;
  }
}
