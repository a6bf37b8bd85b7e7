"use strict";
// Draws the figures, and moves the map and the hydrograph by the data from explorer.py.
(async () => {
  const byId = (id) => document.getElementById(id);
  const content = JSON.parse(byId("content").textContent);
  const views = {};
  for (const [id, item] of Object.entries(content.figures)) {
    views[id] = (await Bokeh.embed.embed_item(item, id)).roots[0];
  }
  if (content.explorer) await explore(content.explorer, views.map, views.hydrograph);
  for (const [id, data] of Object.entries(content.peaks)) clickPeaks(views[id], byId(id).parentNode, data, figure);
  document.body.dataset.ready = "true";

  function figure(value) {
    const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
    return value.toLocaleString(content.lang, { ...digits, useGrouping: false });
  }

  // Undoes explorer._packed, and gives a function of the row's number.
  async function unpack({ bytes, units }) {
    const packed = new Blob([Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0))]);
    const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
    const planes = new Uint8Array(await new Response(stream).arrayBuffer());
    const values = new Float32Array(planes.length / 2);
    const steps = values.length / units.length;
    for (let i = 0, share = 0; i < values.length; i++) {
      share = ((i % steps ? share : 0) + planes[i] + 256 * planes[values.length + i]) % 65536;
      values[i] = share * units[Math.floor(i / steps)];
    }
    return units.map((_, row) => values.subarray(row * steps, (row + 1) * steps));
  }

  async function explore(data, mapView, chartView) {
    const [flows, rains, storm] = await Promise.all([data.flow, data.rain, data.storm].map(unpack));
    const part = (view, name) => view.model.document.get_model_by_name(name);
    const [streams, frame, series] = [part(mapView, "streams"), part(mapView, "storm"), part(chartView, "series")];
    const highest = (values) => values.reduce((most, value) => Math.max(most, value || 0), 0);
    const [left, right] = [data.edges_ms.slice(0, -1), data.edges_ms.slice(1)];
    const middle = left.map((edge, step) => (edge + right[step]) / 2);
    const stamp = (step) => `${data.stamps[step].slice(0, 16).replace("T", " ")} ${data.stamps[step].slice(19)}`.trim();
    let timer = null;

    function choose(station, point = data.points.findIndex((own) => own.station === station)) {
      const [flow, rain] = [flows[station], rains[station]];
      const observed = Float32Array.from(flow, (_, step) => data.observed[station]?.[step] ?? NaN);
      series.data = { left, right, middle, flow, rain, observed };
      const top = 1.55 * Math.max(highest(flow), highest(observed)) || 1;
      const bottom = 3.2 * highest(rain) || 1;
      chartView.model.y_range.setv({ start: 0, end: top, reset_start: 0, reset_end: top });
      chartView.model.extra_y_ranges.rain.setv({ start: bottom, end: 0, reset_start: bottom, reset_end: 0 });
      part(mapView, "chosen").data = { x: [streams.data.xs[station][1]], y: [streams.data.ys[station][1]] };

      const [x, y] = [data.x[station], data.y[station]];
      byId("point").value = point < 0 ? "" : point;
      byId("place").textContent = point < 0 ? content.stream : data.points[point].name;
      byId("area").textContent = figure(data.area_km2[station]);
      byId("peak").textContent = figure(data.peak_m3s[station]);
      byId("peak-time").textContent = data.peak_m3s[station] ? stamp(data.peak_step[station]) : "–";
      byId("position").textContent = [x, y].map((own) => +own.toPrecision(10)).join(", ");
      Object.assign(byId("peak").dataset, { x, y, m3s: data.peak_m3s[station] });

      const rows = data.stamps.map((time, step) => [time, +flow[step].toPrecision(6), +rain[step].toPrecision(4)]);
      const text = ["time,flow_m3s,rain_mm", ...rows, ""].join("\n");
      byId("download").href = `data:text/csv;charset=utf-8,${encodeURIComponent(text)}`;
      byId("download").download = `hydrograph_${+x.toPrecision(9)}_${+y.toPrecision(9)}.csv`;
    }

    // A line's first vertex belongs to the stretch below it. A marker takes any click on it.
    function nearest(x, y) {
      const pixel = Math.abs(mapView.frame.x_scale.invert(1) - mapView.frame.x_scale.invert(0));
      const away = (station, i) => Math.hypot(streams.data.xs[station][i] - x, streams.data.ys[station][i] - y);
      let [found, least] = [0, Infinity];
      const offer = (station, distance) => {
        if (distance < least) [found, least] = [station, distance];
      };
      for (const { station } of data.points) offer(station, away(station, 1));
      if (least < 7 * pixel) return found;
      streams.data.xs.forEach((xs, station) => {
        for (let i = 1; i < xs.length; i++) offer(station, away(station, i));
      });
      return found;
    }

    function show() {
      const name = byId("layer").value;
      const [layer, step, isMoving] = [data.layers[name], +byId("time").value, name === "storm"];
      part(mapView, "layer").data = { url: layer?.url ? [layer.url] : [] };
      byId("legend").hidden = !layer;
      if (layer) {
        byId("colours").style.background = `linear-gradient(to right, ${layer.colours.join(",")})`;
        const label = (tick) => Object.assign(document.createElement("span"), { textContent: figure(+tick.toPrecision(3)) });
        byId("ticks").replaceChildren(...layer.ticks.map(label));
      }
      const image = frame.data.image[0].fill(NaN);
      if (isMoving) data.storm_pixels.forEach((pixel, i) => (image[pixel] = storm[i][step] || NaN));
      frame.change.emit();

      // A stream's width shows its area; or, in the storm, its flow at that moment.
      const sizes = isMoving ? flows.map((flow) => flow[step]) : data.area_km2;
      const most = highest(isMoving ? data.peak_m3s : sizes) || 1;
      const width = sizes.map((size) => (isMoving ? 0.6 : 1) + (isMoving ? 11 : 3) * Math.sqrt(size / most));
      streams.data = { ...streams.data, width, casing: width.map((own) => own + 2) };
      part(chartView, "now").setv({ location: middle[step], visible: isMoving });
      byId("now").textContent = stamp(step);
    }

    function showStorm() {
      byId("layer").value = "storm";
      show();
    }

    function play() {
      const time = byId("time");
      const stride = Math.ceil(middle.length / 200);
      const advance = () => {
        time.value = +time.value + stride > +time.max ? 0 : +time.value + stride;
        showStorm();
      };
      clearInterval(timer);
      timer = timer ? null : setInterval(advance, 100);
      byId("play").textContent = timer ? "❚❚" : "▶";
    }

    mapView.model.js_event_callbacks = { tap: [{ execute: (event) => choose(nearest(event.x, event.y)) }] };
    byId("point").onchange = ({ target }) => choose(data.points[target.value].station, +target.value);
    byId("layer").onchange = () => (timer && play(), show());
    byId("time").oninput = showStorm;
    byId("play").onclick = play;

    const areas = data.points.map(({ station }) => data.area_km2[station]);
    const first = areas.indexOf(highest(areas));
    byId("time").value = data.peak_step[data.points[first].station];
    choose(data.points[first].station, first);
    show();

    // Where a station is on the screen, for whoever drives the page by script.
    window.stationAt = (station) => {
      const box = mapView.canvas_view.el.getBoundingClientRect();
      const { x_scale, y_scale } = mapView.frame;
      return [box.left + x_scale.compute(streams.data.xs[station][1]), box.top + y_scale.compute(streams.data.ys[station][1])];
    };
  }
})();
