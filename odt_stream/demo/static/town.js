// The demo town's transit lines, stops and sharing stations.

import { colour } from "./dom.js";
import { drawLine } from "./movers.js";

const NAMED_PX_PER_M = 0.16;

export default {
  drawGround(ctx, { view, scene }) {
    const { lines, stops, sharing } = scene.transit;
    ctx.globalAlpha = 0.45;
    for (const { vehicle, points } of lines) drawLine(ctx, view, points.flat(), vehicle === "metro" ? 5 : 2.5, vehicle);
    ctx.globalAlpha = 1;
    Object.assign(ctx, { font: "600 11px system-ui", textAlign: "left", textBaseline: "middle" });
    for (const { name, at } of stops) {
      const modes = Object.keys(sharing).filter((mode) => sharing[mode].includes(name));
      const [x, y] = view.toScreen(at);
      ctx.beginPath();
      ctx.arc(x, y, 4.5, 0, 2 * Math.PI);
      Object.assign(ctx, { fillStyle: colour(modes.length ? "shared" : "street") }).fill();
      Object.assign(ctx, { lineWidth: 1.5, strokeStyle: colour("ink") }).stroke();
      if (view.scale < NAMED_PX_PER_M) continue;
      const label = [name, ...modes.map((mode) => `${mode.split("-")[0]}s`)].join(" · ");
      // Above the street, so that vehicles do not cover it.
      Object.assign(ctx, { lineWidth: 3, strokeStyle: colour("street") }).strokeText(label, x + 8, y - 14);
      Object.assign(ctx, { fillStyle: colour("ink") }).fillText(label, x + 8, y - 14);
    }
  },
};
