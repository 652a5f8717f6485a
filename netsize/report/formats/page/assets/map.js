"use strict";
// The network map: layers, before and after, tips and search.

widgets.map = (block, data) => {
  const { nodes, links, starts, layers, words } = data;
  const INK = "#1c2733";
  const FONT = getComputedStyle(block).fontFamily;
  const PLAIN = "#b4bcc4";
  const LIGHT = "#ffe680";
  const MOST_LABELS = 14;
  const SYMBOLS = { Reservoir: "▼", Tank: "■", Pump: "●", Valve: "◆" };
  const HYDRANT = "▲";
  let layer = layers[data.first];
  let side = "after";
  let picked = null; // {on: "links" or "nodes", at}
  let pinned = null;

  const largest = (...arrays) => Math.max(...arrays.map((values) => values.reduce((a, b) => Math.max(a, b), 0)));
  const extent = { width: largest(nodes.x, links.x), height: largest(nodes.y, links.y) };
  const canvas = element("canvas", { role: "img", ariaLabel: "Map of the network" });
  const view = new View(canvas, extent, links.ids.length > 1500, paint, overlay);
  const shown = () => layer[side] ?? layer.after;
  const sideName = () => data.sides[+(side === "after")];
  const word = ({ on, at }) => words[on][data[on].kinds[at]];
  const plant = ["nodes", "links"]
    .flatMap((on) => data[on].ids.map((_, at) => ({ on, at })))
    .filter((each) => !["Junction", "Pipe"].includes(word(each)))
    .map((each) => ({ ...each, type: word(each) in SYMBOLS ? word(each) : "Valve" }));

  function place({ on, at }) {
    if (on === "nodes") return [nodes.x[at], nodes.y[at]];
    const middle = (starts[at] + starts[at + 1] - 1) / 2;
    return [links.x, links.y].map((values) => (values[Math.floor(middle)] + values[Math.ceil(middle)]) / 2);
  }

  function onScreen(item) {
    const [x, y] = place(item);
    return [view.screenX(x), view.screenY(y)];
  }

  // Drawing

  const outside = (x, y) => (x < -20) | ((x > view.width + 20) << 1) | ((y < -20) << 2) | ((y > view.height + 20) << 3);

  const inView = (item) => !outside(...onScreen(item));
  const few = (items, most) => (items.length <= most ? items : []);

  function stroke(pen, chosen, colour, width) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.beginPath();
    chosen.forEach((link, count) => {
      for (let point = starts[link], last; point < starts[link + 1]; point++) {
        const x = view.screenX(links.x[point]);
        const y = view.screenY(links.y[point]);
        if (last === undefined || last & outside(x, y)) pen.moveTo(x, y);
        else pen.lineTo(x, y);
        last = outside(x, y);
      }
      if (count % 100 === 99) { // many short paths are filled far sooner than one long one
        pen.stroke();
        pen.beginPath();
      }
    });
    pen.stroke();
  }

  // Marks grow as the network's pipes get more room on the screen.
  const room = () => Math.min(1.25, Math.max(0.36, (22 * view.scale) / view.wholeScale / Math.sqrt(links.ids.length)));

  function paint(pen) {
    const { classes } = shown();
    const widths = data.widths[layer.before ? side : "after"];
    const groups = new Map();
    stroke(pen, data.route, "#fff0b3", 7 + 7 * room());
    links.ids.forEach((_, at) => {
      const rank = layer.on === "links" ? classes[at] : -1;
      if (rank < 0 && widths[at] === null && words.links[links.kinds[at]] === "Pipe") return; // not on this side
      const key = 100 * (rank + 1) + Math.round(10 * (widths[at] ?? 0.2));
      (groups.get(key) ?? groups.set(key, []).get(key)).push(at);
    });
    for (const key of [...groups.keys()].sort((a, b) => a - b)) {
      const width = room() * (1.4 + 0.4 * (key % 100)) * (layer.on === "links" ? 1 : 0.7);
      stroke(pen, groups.get(key), layer.colours[Math.floor(key / 100) - 1] ?? PLAIN, width);
    }
    if (room() > 1.2) dots(pen, INK, 2, () => true);
    for (let rank = layer.on === "nodes" ? layer.colours.length : 0; rank--; ) { // the lowest on top
      dots(pen, layer.colours[rank], 4.2 * room() + (rank ? 0 : 1), (at) => classes[at] === rank);
    }
    const hydrants = layer.on === "links" ? data.hydrants.map((at) => ({ on: "nodes", at })).filter(inView) : [];
    for (const each of few(hydrants, 80)) write(pen, HYDRANT, ...onScreen(each), 6 + 5 * room(), "center");
    // Thousands of valves would hide the pipes, so each kind of plant is drawn only once few are in view.
    const visible = Object.keys(SYMBOLS).reverse().flatMap((type) => few(plant.filter((each) => each.type === type && inView(each)), 80));
    for (const each of visible) write(pen, SYMBOLS[each.type], ...onScreen(each), each.on === "nodes" ? 17 : 8 + 6 * room(), "center");
    label(pen, visible.reverse());
  }

  function dots(pen, colour, radius, wanted) {
    pen.fillStyle = colour;
    for (let at = 0; at < nodes.ids.length; at++) {
      const x = view.screenX(nodes.x[at]);
      const y = view.screenY(nodes.y[at]);
      if (!wanted(at) || outside(x, y)) continue;
      pen.beginPath();
      pen.arc(x, y, radius, 0, 7);
      pen.fill();
    }
  }

  function write(pen, text, x, y, size = 12, textAlign = "left") {
    Object.assign(pen, { font: `${size}px ${FONT}`, textAlign, textBaseline: "middle" });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3.5, fillStyle: INK });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  function ring(pen, [x, y], colour, lineWidth) {
    Object.assign(pen, { strokeStyle: colour, lineWidth });
    pen.beginPath();
    pen.arc(x, y, 9, 0, 7);
    pen.stroke();
  }

  // The marked elements first; then the plant, all nodes and all pipes, where few are in view. None covers another.
  function label(pen, visible) {
    const marked = data.marked.map(([on, at, why]) => ({ on, at, why }));
    const near = room() > 1.2 ? nodes.ids.map((_, at) => ({ on: "nodes", at })).filter(inView) : [];
    const pipes = room() > 1.2 ? links.ids.map((_, at) => ({ on: "links", at })).filter((each) => word(each) === "Pipe" && inView(each)) : [];
    const taken = [];
    const named = new Set();
    for (const each of marked) ring(pen, onScreen(each), INK, 1.5);
    for (const each of [...marked, ...few(visible, MOST_LABELS), ...few(near, 60), ...few(pipes, 60)]) {
      if (named.has(each.on + each.at)) continue;
      named.add(each.on + each.at);
      const plain = word(each) === "Pipe" && !each.why;
      const text = data[each.on].ids[each.at] + (each.why ? ` (${each.why})` : "");
      const [x, y] = onScreen(each);
      pen.font = `12px ${FONT}`;
      const width = pen.measureText(text).width;
      const box = plain ? { left: x + 5, width, y: y + 11 } : { left: x + 10 + width > view.width ? x - 10 - width : x + 10, width, y: y - 11 };
      if (taken.some((other) => Math.abs(other.y - box.y) < 13 && other.left < box.left + width && box.left < other.left + other.width)) continue;
      taken.push(box);
      write(pen, text, box.left, box.y, plain ? 10 : 12);
    }
  }

  function overlay(pen) {
    if (picked?.on === "links") for (const [colour, width] of [[LIGHT, 10], [INK, 3]]) stroke(pen, [picked.at], colour, width);
    if (picked?.on === "nodes") for (const [colour, width] of [[LIGHT, 7], [INK, 2]]) ring(pen, onScreen(picked), colour, width);
    if (picked) {
      const [x, y] = picked.pointer ?? onScreen(picked);
      tip.style.left = `${x + 20 + tip.offsetWidth > view.width ? Math.max(x - 20 - tip.offsetWidth, 0) : x + 20}px`;
      tip.style.top = `${Math.max(Math.min(y + 14, view.height - tip.offsetHeight - 6), 0)}px`;
    }
    if (!data.scale.perStep) return;
    const perPixel = data.scale.perStep / view.scale;
    const decade = 10 ** Math.floor(Math.log10(130 * perPixel));
    const length = decade * [5, 2, 1].find((step) => step * decade <= 130 * perPixel);
    write(pen, `${length.toLocaleString("en-US")} ${data.scale.unit}`, 14, view.height - 24);
    pen.fillRect(14, view.height - 14, length / perPixel, 2);
  }

  // Tips and search

  function nearest(pointer) {
    const [x, y] = view.mapPoint(...pointer);
    let best = null;
    let least = (6 / view.scale) ** 2;
    const consider = (on, at, dx, dy) => {
      if (dx * dx + dy * dy < least) [best, least] = [{ on, at, pointer }, dx * dx + dy * dy];
    };
    nodes.ids.forEach((_, at) => consider("nodes", at, nodes.x[at] - x, nodes.y[at] - y));
    if (best && (layer.on === "nodes" || room() > 0.9 || word(best) !== "Junction")) return best;
    least *= 1.01; // among crowded pipes, a pipe wins over its own end
    links.ids.forEach((_, at) => {
      for (let point = starts[at] + 1; point < starts[at + 1]; point++) {
        const [fromX, fromY] = [links.x[point - 1] - x, links.y[point - 1] - y];
        const [alongX, alongY] = [links.x[point] - links.x[point - 1], links.y[point] - links.y[point - 1]];
        const share = Math.min(Math.max(-(fromX * alongX + fromY * alongY) / (alongX ** 2 + alongY ** 2 || 1), 0), 1);
        consider("links", at, fromX + share * alongX, fromY + share * alongY);
      }
    });
    return best;
  }

  function facts({ on, at }) {
    const say = (column, value) => `${format(column, value)} ${column.unit === "h:mm" ? "" : column.unit}`.trim();
    const rows = [];
    if (layer.on === on && shown().values[at] !== null) {
      const title = layer.before ? `${layer.title} (${sideName()})` : layer.title;
      rows.push([title, layer.names?.[shown().classes[at]] ?? say(shown(), shown().values[at])]);
    }
    const [ids, ...columns] = (data.listed && listings[on]) || [{ values: [] }];
    const row = ids.values.indexOf(data[on].ids[at]);
    if (row >= 0) rows.push(...columns.filter((each) => format(each, each.values[row])).map((each) => [each.title, say(each, each.values[row])]));
    return rows.map(([name, value]) => element("tr", {}, element("th", {}, name), element("td", {}, value)));
  }

  function pick(item) {
    if (!item && !picked) return;
    picked = item;
    tip.hidden = !item;
    if (item) tip.replaceChildren(element("b", {}, `${word(item)} ${data[item.on].ids[item.at]}`), element("table", {}, ...facts(item)));
    view.show();
  }

  function goTo(item) {
    const [x, y] = place(item);
    const ends = item.on === "links" ? [starts[item.at], starts[item.at + 1] - 1] : [];
    const reach = Math.max(1, ...ends.map((point) => Math.hypot(links.x[point] - x, links.y[point] - y)));
    const close = view.wholeScale * Math.max(1, Math.sqrt(links.ids.length) / 7);
    view.centre(x, y, Math.min(close, view.height / 2.4 / reach));
    pick((pinned = item));
  }

  // Exact ids first, as a pipe and a junction may share one; Enter again goes to the next match.
  let turn = 0;
  function find() {
    const wanted = search.value.trim();
    const rank = (id) => (id === wanted ? 0 : id.toLowerCase() === wanted.toLowerCase() ? 1 : id.toLowerCase().includes(wanted.toLowerCase()) ? 2 : -1);
    const found = ["links", "nodes"].flatMap((on) => data[on].ids.map((id, at) => ({ on, at, rank: rank(id) })).filter((each) => wanted && each.rank >= 0));
    found.sort((a, b) => a.rank - b.rank);
    outcome.textContent = !wanted ? "" : found.length ? `${(turn % found.length) + 1} of ${found.length}` : "No such id";
    if (found.length) goTo(found[turn++ % found.length]);
    else pick((pinned = null));
  }

  // Controls

  function choice(names, first, choose) {
    const buttons = names.map((name, at) => button(name, () => { press(at); choose(at); }));
    const press = (chosen) => buttons.forEach((each, at) => (each.ariaPressed = String(at === chosen)));
    press(first);
    return element("span", { className: "choice" }, ...buttons);
  }

  function refresh() {
    const keys = shown().legend.map(([rank, text]) => element("span", {}, element("i", { style: `background: ${layer.colours[rank]}` }), text));
    const when = layer.before ? ` · ${sideName()}` : "";
    legend.className = `legend ${layer.on}`;
    legend.replaceChildren(element("b", {}, shown().heading + when), ...keys);
    [...sides.children].forEach((each, at) => {
      each.disabled = !layer.before;
      each.ariaPressed = String(Boolean(layer.before) && at === +(side === "after"));
    });
    view.redraw();
    pick(picked);
  }

  const chooseLayer = (at) => { layer = layers[at]; refresh(); };
  const names = layers.map(({ name }) => (data.listed ? name[0].toUpperCase() + name.slice(1) : name));
  const sides = choice(data.sides, 1, (at) => { side = at ? "after" : "before"; refresh(); });
  const search = element("input", { type: "search", placeholder: "Find an id, then Enter", ariaLabel: "Find an id" });
  const outcome = element("span", { className: "last", role: "status" });
  const tip = element("div", { className: "tip", hidden: true });
  const legend = element("div");
  const zoom = [button("+", () => view.zoom(2), "Zoom in"), button("−", () => view.zoom(0.5), "Zoom out"), button("Fit", () => { pick((pinned = null)); view.fit(); }, "Show the whole network")];
  const key = Object.keys(SYMBOLS).filter((type) => plant.some((each) => each.type === type)).map((type) => `${SYMBOLS[type]} ${type.toLowerCase()}`);
  if (data.hydrants.length) key.push(`${HYDRANT} hydrant`);
  if (data.route.length) key.push("yellow band: the way of the grade line");
  block.append(
    element("div", { className: "tools" }, names.length > 9 ? menu("Layer", names, chooseLayer) : choice(names, data.first, chooseLayer), sides, outcome, search),
    element("p", { className: "note", hidden: !data.note }, data.note),
    element("div", { className: "frame" }, canvas, element("div", { className: "zoom" }, ...zoom), tip),
    legend,
    element("p", { className: "symbols" }, [...key, "wider lines are larger pipes"].join("     "), element("span", { className: "on-screen" }, "     drag to pan, scroll to zoom")),
  );

  search.oninput = () => { turn = 0; if (!search.value) find(); };
  search.onkeydown = (event) => event.key === "Enter" && find();
  canvas.addEventListener("pointermove", (event) => pick(event.buttons ? null : (nearest([event.offsetX, event.offsetY]) ?? pinned)));
  canvas.addEventListener("pointerleave", () => pick(pinned));
  canvas.addEventListener("click", (event) => { pinned = null; pick(nearest([event.offsetX, event.offsetY])); });
  canvas.addEventListener("wheel", () => pick(pinned), { passive: true });
  addEventListener("resize", () => matchMedia("print").matches || canvas.clientWidth === view.width || view.resize());
  onPrint((printing) => view.resize(printing ? PAPER_WIDTH : canvas.clientWidth));
  showOnMap = (on, id) => {
    const at = data[on].ids.indexOf(id);
    if (at >= 0) goTo({ on, at });
    block.scrollIntoView({ block: "center" });
  };
  view.resize();
  refresh();
};
