// Which part of the plane is on the screen, and the gestures that change it.

const DRAG_PX = 5;
const MAX_PX_PER_M = 8;
const MARGIN = { top: 60, side: 24, bottom: 30 };

export class View {
  /** `onClick` and `onHover` are given points of the screen. */
  constructor(canvas, bounds, { onClick, onHover }) {
    Object.assign(this, { canvas, bounds, changes: 0 });
    this.fit();
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.changes++)).observe(canvas);
    const at = (event) => [event.offsetX, event.offsetY];
    const pointers = new Map();
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      travelled = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, at(event));
    };
    canvas.onpointermove = (event) => {
      const [before, now] = [pointers.get(event.pointerId), at(event)];
      if (!before) return onHover(now);
      const other = [...pointers.values()].find((pointer) => pointer !== before);
      pointers.set(event.pointerId, now);
      travelled += distanceBetween(before, now);
      if (other) this.zoom(distanceBetween(now, other) / (distanceBetween(before, other) || 1), other);
      else if (travelled > DRAG_PX) this.set(this.scale, this.left + now[0] - before[0], this.top + now[1] - before[1]);
    };
    canvas.onpointerup = (event) => pointers.delete(event.pointerId) && travelled <= DRAG_PX && onClick(at(event));
    canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), at(event));
    };
  }

  /** `left` and `top` are where the plane's origin is on the screen. North is up. */
  set(scale, left, top) {
    Object.assign(this, { scale, left, top, isFitted: false, changes: this.changes + 1 });
  }

  fit() {
    const [west, south, east, north] = this.bounds;
    const width = Math.max(this.canvas.clientWidth - 2 * MARGIN.side, 50);
    const height = Math.max(this.canvas.clientHeight - MARGIN.top - MARGIN.bottom, 50);
    const scale = (this.fittedScale = Math.min(width / (east - west), height / (north - south), MAX_PX_PER_M));
    const middle = [MARGIN.side + width / 2, MARGIN.top + height / 2];
    this.set(scale, middle[0] - ((west + east) / 2) * scale, middle[1] + ((south + north) / 2) * scale);
    this.isFitted = true;
  }

  zoom(factor, [x, y] = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2]) {
    const scale = Math.min(Math.max(this.scale * factor, this.fittedScale / 2), MAX_PX_PER_M);
    const growth = scale / this.scale;
    this.set(scale, x + (this.left - x) * growth, y + (this.top - y) * growth);
  }

  toScreen([x, y]) {
    return [this.left + x * this.scale, this.top - y * this.scale];
  }

  toPlane([x, y]) {
    return [(x - this.left) / this.scale, (this.top - y) / this.scale];
  }
}

export const distanceBetween = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
