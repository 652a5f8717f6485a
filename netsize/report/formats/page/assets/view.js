"use strict";
// A canvas that pans and zooms. While a large drawing moves, its last picture is moved instead of drawn again.

class View {
  constructor(canvas, { width, height }, heavy, paint, overlay) {
    Object.assign(this, { canvas, extent: { width, height }, heavy, paint, overlay });
    this.picture = element("canvas");
    this.pointers = new Map();
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.addEventListener("dblclick", (event) => this.zoom(2, event.offsetX, event.offsetY));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", (event) => this.drag(event));
    canvas.addEventListener("lostpointercapture", (event) => this.pointers.delete(event.pointerId));
  }

  screenX(x) { return this.left + this.scale * x; }
  screenY(y) { return this.bottom - this.scale * y; }
  mapPoint(x, y) { return [(x - this.left) / this.scale, (this.bottom - y) / this.scale]; }

  // The same part of the map stays in view.
  resize(width = this.canvas.clientWidth) {
    const middle = this.scale ? this.mapPoint(this.width / 2, this.height / 2) : [this.extent.width / 2, this.extent.height / 2];
    const closeness = this.scale / this.wholeScale || 1;
    this.width = Math.max(width, 200);
    const shape = this.extent.height / Math.max(this.extent.width, 1);
    this.height = Math.round(Math.max(Math.min(this.width * shape + 40, 0.7 * this.width, 620), 340));
    this.density = Math.max(devicePixelRatio, this.heavy ? 1.5 : 2); // sharp on paper too
    for (const each of [this.canvas, this.picture]) {
      each.width = this.width * this.density;
      each.height = this.height * this.density;
    }
    this.wholeScale = Math.min((this.width - 130) / this.extent.width, (this.height - 60) / this.extent.height);
    this.centre(...middle, closeness * this.wholeScale);
  }

  fit() {
    this.centre(this.extent.width / 2, this.extent.height / 2, this.wholeScale);
  }

  centre(x, y, scale) {
    Object.assign(this, { scale, left: this.width / 2 - scale * x, bottom: this.height / 2 + scale * y });
    this.redraw();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    factor = Math.min(Math.max(this.scale * factor, this.wholeScale / 2), this.wholeScale * 20000) / this.scale;
    this.scale *= factor;
    this.move((this.left - x) * (factor - 1), (this.bottom - y) * (factor - 1));
  }

  drag(event) {
    const from = this.pointers.get(event.pointerId);
    if (!from) return;
    const to = [event.offsetX, event.offsetY];
    const other = [...this.pointers.values()].find((each) => each !== from);
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) + 1;
    this.pointers.set(event.pointerId, to);
    if (other) this.zoom(apart(to) / apart(from), ...other);
    else this.move(to[0] - from[0], to[1] - from[1]);
  }

  move(right, down) {
    this.left += right;
    this.bottom += down;
    cancelAnimationFrame(this.frame);
    clearTimeout(this.rest);
    this.frame = requestAnimationFrame(() => (this.heavy ? this.show() : this.redraw()));
    if (this.heavy) this.rest = setTimeout(() => this.redraw(), 150);
  }

  blank(canvas) {
    const pen = canvas.getContext("2d");
    pen.setTransform(this.density, 0, 0, this.density, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    pen.lineCap = pen.lineJoin = "round";
    return pen;
  }

  redraw() {
    this.paint(this.blank(this.picture));
    this.painted = { scale: this.scale, corner: this.mapPoint(0, 0) };
    this.show();
  }

  show() {
    const pen = this.blank(this.canvas);
    const growth = this.scale / this.painted.scale;
    const [x, y] = this.painted.corner;
    pen.imageSmoothingEnabled = !this.heavy;
    pen.drawImage(this.picture, this.screenX(x), this.screenY(y), this.width * growth, this.height * growth);
    this.overlay(pen);
  }
}
