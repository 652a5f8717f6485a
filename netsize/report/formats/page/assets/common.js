"use strict";
// What the widgets share. A user's text only ever enters the page as a text node.

const PAPER_WIDTH = 680; // px; as in page.css
const widgets = {};
const listings = { links: null, nodes: null }; // the fullest table of each, for the map's tips
let showOnMap = null;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null));
  return made;
}

function button(text, onclick, title = "") {
  return element("button", { type: "button", onclick, title }, text);
}

function menu(label, names, onchange) {
  const select = element("select", { ariaLabel: label }, ...names.map((name) => element("option", {}, name)));
  select.onchange = () => onchange(select.selectedIndex);
  return select;
}

const numberFormats = new Map();

function format(column, value) {
  if (value === null || column.text) return value ?? "";
  if (column.unit === "h:mm") return `${Math.floor(value / 3600)}:${String(Math.floor(value / 60) % 60).padStart(2, "0")}`;
  const digits = column.decimals;
  if (digits === null && value && (Math.abs(value) < 1e-4 || Math.abs(value) > 1e12)) return value.toExponential(1);
  if (!numberFormats.has(digits)) {
    const options = digits === null ? { maximumSignificantDigits: 4 } : { minimumFractionDigits: digits, maximumFractionDigits: digits };
    numberFormats.set(digits, new Intl.NumberFormat("en-US", options));
  }
  return numberFormats.get(digits).format(value + 0);
}

function onPrint(change) {
  addEventListener("beforeprint", () => change(true));
  addEventListener("afterprint", () => change(false));
}
