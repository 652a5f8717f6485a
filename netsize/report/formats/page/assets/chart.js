"use strict";
// A chart in SVG. It is drawn afresh for each width, so that its text keeps its size on screen and on paper.

const DASHES = { solid: "none", dash: "7 4", dot: "2 3" };
const MARKS = {
  circle: "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
  diamond: "m0-5.5l5.5 5.5l-5.5 5.5l-5.5-5.5z",
  square: "m-4-4h8v8h-8z",
  cross: "m-4-4l8 8m0-8l-8 8",
  tick: "m0-6v12",
};

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// `spots` are pixels, and null where the series has a gap.
function* linesAndMarks({ kind, colour, dash, width, symbol, filled }, spots, floor) {
  const runs = [[]];
  for (const spot of spots) spot ? runs.at(-1).push(spot) : runs.push([]);
  const paths = (close) => runs.filter((run) => run.length).map((run) => `M${run.join("L")}${close ? `V${floor}H${run[0][0]}z` : ""}`).join("");
  if (filled) yield shape("path", { d: paths(true), fill: colour, opacity: 0.17 });
  if (kind === "line") yield shape("path", { d: paths(false), fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": DASHES[dash] });
  for (const spot of symbol ? runs.flat() : []) {
    const paint = MARKS[symbol].endsWith("z") ? { fill: colour, stroke: "#fff", "stroke-width": 0.7 } : { stroke: colour, "stroke-width": 2 };
    yield shape("path", { class: "mark", d: `M${spot}${MARKS[symbol]}`, ...paint });
  }
}

// From -1 to 1, through the colours of a scale.
function shade(scale, share) {
  const place = ((share + 1) / 2) * (scale.length - 1);
  const at = Math.min(Math.floor(place), scale.length - 2);
  return `color-mix(in srgb, ${scale[at]}, ${scale[at + 1]} ${(100 * (place - at)).toFixed(1)}%)`;
}

widgets.chart = (block, { series, x, y, height: screenHeight, labels, pointNames }) => {
  const named = series.filter((each) => each.name);
  const barred = series.filter((each) => each.kind === "bars");
  const shaded = series.find((each) => each.kind === "shaded");
  const picture = shape("svg", { role: "img", "aria-label": `${y.title || "Chart"} against ${x.title}` });
  const [keys, tip] = [element("div", { className: "keys" }), element("div", { className: "tip", hidden: true })];
  const ruler = element("canvas").getContext("2d");
  let choice = shaded?.choices[0];
  let spots = new Map(); // by series
  const reach = () => choice.values.reduce((most, value) => Math.max(most, Math.abs(value)), 1e-12);

  function draw(printing = false) {
    const width = printing ? PAPER_WIDTH * (block.classList.contains("half") ? 0.475 : 1) : Math.max(block.clientWidth, 240);
    const height = printing ? Math.min(0.85 * screenHeight, 850) : screenHeight;
    const em = printing ? 10 : 13;
    ruler.font = `${em}px ${getComputedStyle(block).fontFamily}`;
    const widest = (texts) => Math.max(0, ...texts.map((each) => ruler.measureText(each).width));
    const text = (words, left, top, anchor, more) => shape("text", { x: left, y: top, "text-anchor": anchor, ...more }, words);

    const [top, bottom] = [em, height - 3.3 * em];
    const up = scaleOf(y, series.flatMap((each) => each.y), (bottom - top) / (2.4 * em));
    const left = Math.min(widest(up.ticks.map(([, words]) => words)), 0.45 * width) + (y.title ? 2.4 : 0.8) * em;
    const right = width - 1.6 * em - widest(labels.filter((each) => each.place === "beside").map((each) => each.text));
    const acrossFor = (most) => scaleOf({ ...x, zero: x.zero || barred.length > 0 }, series.flatMap((each) => each.x), most);
    const across = acrossFor(Math.min((right - left) / (widest(acrossFor(8).ticks.map(([, words]) => words)) + 1.5 * em), 14));
    const toX = (value) => +(left + across.share(value) * (right - left)).toFixed(2);
    const toY = (value) => +(bottom - up.share(value) * (bottom - top)).toFixed(2);

    function* frame() {
      for (const [value, words] of across.ticks) {
        yield shape("path", { class: value ? "grid" : "rule", d: `M${toX(value)} ${top}V${bottom}` });
        const middle = Math.min(toX(value), width - widest([words]) / 2);
        yield text(words, middle, bottom + 1.3 * em, "middle", { class: "across" });
      }
      for (const [value, words] of up.ticks) {
        if (!barred.length) yield shape("path", { class: "grid", d: `M${left} ${toY(value)}H${right}` });
        yield text(words, left - 0.5 * em, toY(value), "end", { class: "up", dy: "0.35em" });
      }
      yield shape("path", { class: "rule", d: `M${left} ${top}V${bottom}H${right}` });
      yield text(x.title, (left + right) / 2, height - 0.4 * em, "middle");
      yield text(y.title, -(top + bottom) / 2, em, "middle", { transform: "rotate(-90)" });
    }

    function* marks(each) {
      const thick = (0.75 * (bottom - top)) / y.rows.length / barred.length;
      const shift = each.kind === "bars" ? (barred.indexOf(each) - (barred.length - 1) / 2) * thick : 0;
      const own = each.x.map((value, at) => (value === null || each.y[at] === null ? [NaN] : [toX(value), toY(each.y[at]) + shift]));
      spots.set(each, own.map((spot, at) => (spot.every(Number.isFinite) && (each !== shaded || choice.values[at] !== null) ? spot : null)));
      const most = each === shaded && reach();
      for (const [at, spot] of spots.get(each).entries()) {
        if (spot && each.kind === "bars") yield shape("path", { class: "bar", d: `M${spot}H${toX(0)}`, stroke: each.colour, "stroke-width": thick });
        if (spot && each === shaded) yield shape("path", { d: `M${spot}${MARKS.square}`, style: `fill: ${shade(each.scale, choice.values[at] / most)}` });
      }
      yield* linesAndMarks(each, spots.get(each), bottom);
    }

    // A label stays inside the chart, and moves off those before it.
    function* words() {
      const taken = [];
      for (const label of labels) {
        const [long, beside] = [widest([label.text]), label.place === "beside"];
        const start = beside ? right + 4 : Math.max(left + 3, Math.min(toX(label.x) - (label.place === "end") * long, right - long));
        const wanted = toY(label.y) + (beside ? 0.35 : -0.7) * em;
        const free = (line) => line >= em && taken.every(([from, to, other]) => start > to + 3 || start + long < from - 3 || Math.abs(line - other) >= em);
        const line = [0, -1, 2, -2, 3, 1, 4].map((lines) => wanted + 1.1 * em * lines).find(free) ?? wanted;
        taken.push([start, start + long, line]);
        yield text(label.text, start, line, "start", { class: "label" });
      }
    }

    picture.setAttribute("viewBox", `0 0 ${width} ${height}`);
    picture.style.fontSize = `${em}px`;
    picture.replaceChildren(...frame(), ...series.map((each) => shape("g", { class: "series" }, ...marks(each))), ...words());
    keys.replaceChildren(...(named.length > 1 || shaded || named[0]?.kind === "points" ? named.map(key) : []));
  }

  function key(each) {
    if (each === shaded) {
      const ramp = element("i", { style: `background: linear-gradient(to right, ${each.scale})` });
      return element("span", { className: "ramp" }, `${each.name} of ${choice.name}: ${plainNumber(-reach(), 3)}`, ramp, plainNumber(reach(), 3));
    }
    const symbol = each.kind === "bars" ? "square" : each.symbol;
    const stroke = linesAndMarks({ ...each, symbol: null, filled: false }, [[0, 7], [26, 7]]);
    const mark = linesAndMarks({ colour: each.colour, symbol }, [[13, 7]]);
    return element("span", {}, shape("svg", { viewBox: "0 0 26 14" }, ...stroke, ...mark), each.name);
  }

  // The nearest point, with what the other series have at the same x, or in the same row.
  function hover(event) {
    const box = picture.getBoundingClientRect();
    const [left, top] = [event.clientX - box.left, event.clientY - box.top];
    let [least, nearest, at] = [80, null, 0];
    for (const each of named) {
      spots.get(each).forEach((spot, index) => {
        const distance = spot ? Math.hypot(y.rows.length ? 0 : spot[0] - left, spot[1] - top) : Infinity;
        if (distance < least) [least, nearest, at] = [distance, each, index];
      });
    }
    tip.hidden = !nearest;
    if (!nearest) return;
    const [shared, own] = y.rows.length ? ["y", "x"] : ["x", "y"];
    const rows = y.rows.length ? [] : [[x.title, nearest.x[at]]];
    for (const each of named) {
      const index = each[shared][at] === nearest[shared][at] ? at : each[shared].indexOf(nearest[shared][at]);
      if (each === shaded) rows.push([y.title, each.y[at]], [each.name, choice.values[at]]);
      else if (each[own][index] != null) rows.push([each.name, each[own][index]]);
    }
    const heading = y.rows[nearest.y[at]] ?? (pointNames.length === nearest.x.length ? pointNames[at] : "");
    const said = (value) => plainNumber(value, Math.max(4, Math.ceil(Math.log10(Math.abs(value) + 1))));
    const cells = rows.map(([name, value]) => element("tr", {}, element("th", {}, name), element("td", {}, said(value))));
    tip.replaceChildren(element("b", {}, heading), element("table", {}, ...cells));
    tip.style.left = `${Math.max(left + (left > box.width / 2 ? -tip.offsetWidth - 14 : 14), 0)}px`;
    tip.style.top = `${Math.max(top - tip.offsetHeight - 8, 0)}px`;
  }

  if (shaded) {
    const choose = (at) => { choice = shaded.choices[at]; draw(); };
    block.append(element("div", { className: "tools" }, menu(shaded.name, shaded.choices.map(({ name }) => name), choose)));
  }
  block.append(keys, element("div", { className: "plot" }, picture, tip));
  picture.onpointermove = hover;
  picture.onpointerleave = () => (tip.hidden = true);
  draw();
  onPrint(draw);
  addEventListener("resize", () => matchMedia("print").matches || draw());
};
