// The static layer. A network that is slow to draw is translated and scaled as an image while
// the view moves, and drawn again when it stops.

import { clearedContext, colour } from "./dom.js";

const QUICK_LINES = 3000;
const REST_MS = 150;
const LINES_PER_STROKE = 200; // A browser's cost for one path grows faster than its length.

export class Streets {
  constructor(canvas, { lines, major, scenery = {} }) {
    Object.assign(this, { canvas, lines, major, scenery, boxes: lines.map(box) });
    this.bounds = box(this.boxes.flat());
  }

  show(view, nowMs) {
    if (view.changes !== this.seen) Object.assign(this, { seen: view.changes, movedMs: nowMs });
    const { drawn } = this;
    if (drawn?.changes === view.changes) return;
    if (!drawn || drawn.lines < QUICK_LINES || nowMs - this.movedMs > REST_MS) return this.draw(view);
    const growth = view.scale / drawn.scale;
    const shift = `${view.left - drawn.left * growth}px, ${view.top - drawn.top * growth}px`;
    this.canvas.style.transform = `translate(${shift}) scale(${growth})`;
  }

  draw(view) {
    const { canvas } = this;
    const ctx = clearedContext(canvas);
    canvas.style.transform = "";
    for (const [kind, outline] of Object.entries(this.scenery)) {
      ctx.beginPath();
      trace(ctx, view, outline.flat());
      ctx.fillStyle = colour(kind);
      ctx.fill();
    }
    const [west, north] = view.toPlane([-20, -20]);
    const [east, south] = view.toPlane([canvas.clientWidth + 20, canvas.clientHeight + 20]);
    const classes = [[], []];
    this.boxes.forEach(([w, s, e, n], line) => {
      if (e >= west && w <= east && n >= south && s <= north) classes[this.major[line]].push(this.lines[line]);
    });
    const stroke = (lines, width, name) => {
      Object.assign(ctx, { lineWidth: width, strokeStyle: colour(name) });
      for (let first = 0; first < lines.length; first += LINES_PER_STROKE) {
        ctx.beginPath();
        for (const line of lines.slice(first, first + LINES_PER_STROKE)) trace(ctx, view, line);
        ctx.stroke();
      }
    };
    const width = streetWidth(view);
    const isClose = width > 1.5;
    ctx.lineCap = ctx.lineJoin = "round";
    if (isClose) {
      classes.forEach((lines, major) => stroke(lines, width * (1 + 0.8 * major) + 1.6, "kerb"));
      classes.forEach((lines, major) => stroke(lines, width * (1 + 0.8 * major), "street"));
    } else {
      ctx.lineCap = "butt";
      classes.forEach((lines, major) => stroke(lines, 1, major ? "far-major" : "far-street"));
    }
    this.drawn = { ...view, lines: classes[0].length + classes[1].length };
  }

  /** The number of the line nearest to a point of the plane, if any is within reach. */
  nearest([x, y], reach) {
    let best = null;
    this.boxes.forEach(([west, south, east, north], number) => {
      if (x < west - reach || x > east + reach || y < south - reach || y > north + reach) return;
      const line = this.lines[number];
      for (let i = 2; i < line.length; i += 2) {
        const [dx, dy, px, py] = [line[i] - line[i - 2], line[i + 1] - line[i - 1], x - line[i - 2], y - line[i - 1]];
        const share = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const distance = Math.hypot(px - share * dx, py - share * dy);
        if (distance < reach) [best, reach] = [number, distance];
      }
    });
    return best;
  }
}

export const streetWidth = (view) => Math.min(view.scale * 11, 9);

export function trace(ctx, { left, top, scale }, points) {
  ctx.moveTo(left + points[0] * scale, top - points[1] * scale);
  for (let i = 2; i < points.length; i += 2) ctx.lineTo(left + points[i] * scale, top - points[i + 1] * scale);
}

function box(points) {
  let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
  for (let i = 0; i < points.length; i += 2) {
    west = Math.min(west, points[i]);
    east = Math.max(east, points[i]);
    south = Math.min(south, points[i + 1]);
    north = Math.max(north, points[i + 1]);
  }
  return [west, south, east, north];
}
