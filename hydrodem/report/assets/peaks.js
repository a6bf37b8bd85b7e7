"use strict";
// A click on a map of design peaks shows the nearest stream cell, by the data from peaks_section.py.
function clickPeaks(view, box, data, figure) {
  const source = (name) => view.model.renderers.find((own) => own.name === name).data_source;
  const { x0, y0 } = source("streams").data;
  const made = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const part = (name) => box.querySelector(`[data-shows="${name}"]`);

  function choose(cell) {
    const cautions = data.cautions.filter((_, bit) => (data.codes[cell] >> bit) & 1);
    const rows = data.periods.map((period, row) => {
      const peaks = data.peaks_m3s.map((own, method) => {
        const mark = cautions.some(({ methods }) => methods[method]) ? " *" : "";
        return own[row][cell] === null ? "–" : figure(own[row][cell]) + mark;
      });
      const line = made("tr", "");
      line.append(...[period, ...peaks].map((text) => made("td", text)));
      return line;
    });
    part("quantiles").replaceChildren(...rows);
    part("cautions").replaceChildren(...cautions.map(({ text }) => made("p", `* ${text}`)));
    for (const name of ["area_km2", "tc_hours"]) part(name).textContent = figure(data[name][cell]);
    part("position").textContent = `${data.x[cell]}, ${data.y[cell]}`;
    source("chosen").data = { x: [x0[cell]], y: [y0[cell]] };
  }

  function nearest({ x, y }) {
    const away = Array.from(x0, (own, cell) => Math.hypot(own - x, y0[cell] - y));
    return away.reduce((best, own, cell) => (own < away[best] ? cell : best), 0);
  }

  view.model.js_event_callbacks = { tap: [{ execute: (event) => choose(nearest(event)) }] };
  choose(0);

  // Where a cell is on the screen, for whoever drives the page by script.
  box.cellAt = (cell) => {
    const { left, top } = view.canvas_view.el.getBoundingClientRect();
    return [left + view.frame.x_scale.compute(x0[cell]), top + view.frame.y_scale.compute(y0[cell])];
  };
}
