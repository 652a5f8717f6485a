"use strict";
// A table that sorts and filters, and holds only one page of rows in the document.

widgets.table = (block, { columns, lists, inTips, printed }) => {
  const PAGE = 15;
  const MOST_AT_ONCE = 5000;
  const count = columns[0].values.length;
  const paged = count > (lists ? 20 : 40);
  const collator = new Intl.Collator("en", { numeric: true });
  let order = [...Array(count).keys()];
  let rows = order;
  let first = 0;
  let all = !paged;
  if (lists && inTips && columns.length > (listings[lists]?.length ?? 0)) listings[lists] = columns;

  const headings = columns.map((column) => {
    const unit = column.unit ? element("small", {}, column.unit) : null;
    const heading = element("th", { className: column.text ? "" : "number", scope: "col", onclick: () => sort(column, heading) });
    heading.append(element("span", { role: "button", tabIndex: 0, title: "Sort" }, column.title, unit)); // a real button is printed on the first page only
    heading.onkeydown = (event) => event.key === "Enter" && heading.click();
    return heading;
  });
  const body = element("tbody");
  const totals = columns.map((column, at) => element("td", { className: at ? "number" : "" }, at ? format(column, column.total) : "Total"));
  const foot = columns.some((column) => column.total !== null) ? element("tfoot", {}, element("tr", {}, ...totals)) : null;
  const filter = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows", oninput: select });
  const position = element("span", { className: "last" });
  const back = button("Previous", () => turn(-PAGE));
  const next = button("Next", () => turn(PAGE));
  const whole = button("Show all", () => { all = !all; turn(-first); }, "Then all rows are printed too");
  const onPaper = element("p", { className: "on-paper" });
  block.append(
    element("div", { className: "tools", hidden: !paged }, filter, position, element("span", { className: "choice" }, back, next, whole)),
    element("div", { className: "scroll" }, element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body, foot)),
    onPaper,
  );

  function sort(column, heading) {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const each of headings) each.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const compare = column.text ? collator.compare : (a, b) => a - b;
    const values = column.values;
    order.sort((a, b) => (values[a] === null) - (values[b] === null) || sign * compare(values[a], values[b]));
    select();
  }

  function select() {
    const wanted = filter.value.trim().toLowerCase();
    const texts = columns.filter((column) => column.text);
    rows = wanted ? order.filter((row) => texts.some((column) => column.values[row].toLowerCase().includes(wanted))) : order;
    turn(-first);
  }

  function cell(column, row) {
    const text = format(column, column.values[row]);
    const onMap = lists && column === columns[0];
    const className = !column.text ? "number" : text.length < 16 ? "short" : "";
    return element("td", { className }, onMap ? button(text, () => showOnMap?.(lists, text), "Show on the map") : text);
  }

  function fill(shown) {
    body.replaceChildren(...shown.map((row) => element("tr", {}, ...columns.map((column) => cell(column, row)))));
    if (foot) foot.hidden = rows.length < count;
    const left = count - shown.length;
    onPaper.textContent = left ? `${left.toLocaleString("en-US")} more rows are in report.html and the CSV files.` : "";
  }

  function turn(by) {
    first += by;
    whole.hidden = rows.length > MOST_AT_ONCE;
    all &&= !whole.hidden;
    const last = all ? rows.length : Math.min(first + PAGE, rows.length);
    fill(rows.slice(first, last));
    position.textContent = rows.length ? `${first + 1} to ${last} of ${rows.length.toLocaleString("en-US")}` : "No row matches";
    back.disabled = !first;
    next.disabled = last === rows.length;
    whole.ariaPressed = String(all);
  }

  turn(0);
  onPrint((printing) => (printing && !all ? fill(rows.slice(0, printed)) : turn(0)));
};
