"use strict";
// A plotly.js chart, in SVG, with no button that leads off the page.

widgets.chart = (block, { traces, layout, variants }) => {
  const config = { displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
  const plot = element("div");
  const chosen = element("p", { className: "on-paper" });
  let variant = 0;

  function draw(printing = false) {
    const [name, changes] = variants[variant] ?? ["", {}];
    const width = printing ? PAPER_WIDTH * (block.classList.contains("half") ? 0.475 : 1) : block.clientWidth;
    const height = printing ? Math.min(0.85 * layout.height, 850) : layout.height;
    chosen.textContent = name;
    const figure = structuredClone({ data: [{ ...traces[0], ...changes }, ...traces.slice(1)], layout: { ...layout, width, height } });
    figure.layout.font = { family: getComputedStyle(block).fontFamily, size: printing ? 10 : 13, color: "#33414f" };
    for (const axis of [figure.layout.xaxis, figure.layout.yaxis]) axis.title.font = figure.layout.font;
    Plotly.react(plot, figure.data, figure.layout, config);
  }

  if (variants.length) {
    const choice = menu(block.firstElementChild.textContent, variants.map(([name]) => name), (at) => { variant = at; draw(); });
    block.append(element("div", { className: "tools" }, choice), chosen);
  }
  block.append(plot);
  draw();
  onPrint(draw);
  addEventListener("resize", () => matchMedia("print").matches || draw());
};
