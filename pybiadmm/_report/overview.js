/* global table, colours, stage */
/* exported overview */
"use strict";

// The view of the key features: samples across, and a band for each module.
const overview = (() => {
  const { axes, fit } = table;
  const { bands, bins, edges, named, weak } = fit.overview;
  const n = axes[0].size;
  const [BAR, GAP, LINE] = [14, 3, 13];
  const data = { features: table.unhalved(fit.overview.scaled), raw: table.unpacked(fit.overview.raw) };
  const features = bands.flatMap((band) => band.features);
  let box, pictures, cells;

  // The denoised cells, a feature at a time.
  function denoised(mode) {
    const bySample = table.denoised(fit.overview.denoised, mode, bins);
    return bySample.map((_, k) => bySample[(k % bins) * features.length + Math.floor(k / bins)]);
  }

  // Returns the scale of the colours.
  function show(mode, what) {
    cells = what === "denoised" ? denoised(mode) : data[mode];
    const scale = mode === "raw" ? colours.scaleFor(data.raw) : colours.diverging(fit.overview.limit);
    const { shades, pixels } = colours.shaded(cells, scale);
    const each = Math.ceil(bins / 700); // cells that a pixel averages
    const across = Math.ceil(bins / each);
    let start = 0;
    pictures = bands.map(({ features: { length } }) => {
      const first = (start += length) - length;
      return colours.picture(across, length, (out) => {
        for (let k = 0; k < out.length; k++) {
          const row = (first + Math.floor(k / across)) * bins;
          const [from, to] = [0, 1].map((step) => row + Math.floor((((k % across) + step) * bins) / across));
          const seen = shades.subarray(from, to).filter((shade) => shade !== colours.MISSING);
          out[k] = pixels[seen.length ? Math.round(seen.reduce((a, b) => a + b, 0) / seen.length) : colours.MISSING];
        }
      });
    });
    return scale;
  }

  function layOut(width, height) {
    const top = 58 + BAR * fit.strips.length;
    const below = n <= 60 ? Math.min(5.6 * Math.max(...axes[0].ticks.map((name) => name.length)), 200) + 6 : 4;
    const shares = bands.map((band) => band.features.length + (named ? 0 : features.length / bands.length));
    const unit = (height - top - below - GAP * bands.length) / shares.reduce((a, b) => a + b);
    let y = top;
    const rows = shares.map((share) => [y, (y += share * unit + GAP) - GAP]);
    return { left: 4, length: Math.max(width - Math.min(330, width * 0.45), 40), rows, bottom: y };
  }
  const across = (place) => box.left + (place / n) * box.length;

  function drawSamples(pen) {
    const right = across(n) + 6;
    edges.slice(1).forEach((end, k) => {
      const [from, to] = [across(edges[k]), across(end)];
      pen.rect(from, 38, to - from, 17, weak ? "#ddd" : fit.greys[k % 2]);
      const name = weak ? "weak split" : table.tag(0, axes[0].cluster[edges[k]]);
      if (to - from > 6.5 * name.length) pen.text(name, (from + to) / 2, 47, { colour: weak ? "#333" : "#fff", align: "middle", bold: true });
    });
    const step = Math.ceil(n / box.length / 2);
    fit.strips.forEach(({ title, cells }, k) => {
      const y = 57 + BAR * k;
      for (let i = 0; i < n; i += step) pen.rect(across(i), y, across(Math.min(i + step, n)) - across(i) + 0.5, BAR - 2, cells[i]);
      pen.text(title.slice(0, 40), right, y + BAR / 2 - 1);
    });
    if (box.length / n < 9 || n > 60) return;
    axes[0].ticks.forEach((name, i) => pen.text(name, across(i + 0.5), box.bottom, { turned: true, size: 10 }));
  }

  function caption({ module, size, leaders }) {
    const head = module === null ? "Most informative" : `${table.titled(1, module).slice(0, 36)}${named ? "" : `, ${size.toLocaleString("en")} feature${size > 1 ? "s" : ""}`}`;
    const together = leaders.join(", ");
    return named ? [head] : [head, ...(together.length < 50 ? [together] : [leaders.slice(0, 2).join(", "), leaders.slice(2).join(", ")])];
  }

  function drawBand(pen, band, k) {
    const [top, bottom] = box.rows[k];
    const each = (bottom - top) / band.features.length;
    const right = across(n) + 6;
    pen.image(pictures[k], box.left, top, box.length, bottom - top);
    const { found, selected } = stage.state;
    band.features.forEach((j, row) => {
      if (found?.axis === 1 && found.place === j) stage.outline(pen, box.left, top + row * each - 1, across(n), top + (row + 1) * each + 1);
      if (named) pen.text((axes[1].labels ?? axes[1].names)[j].slice(0, 30), right, top + (row + 0.5) * each, { size: 10 });
    });
    const room = Math.floor((bottom - top + GAP) / LINE);
    const lines = room > 1 ? caption(band).slice(0, room) : [caption(band).join(": ").slice(0, 48)];
    lines.forEach((line, row) => {
      pen.text(line, right + (named ? 180 : 0), (top + bottom) / 2 + LINE * (row - (lines.length - 1) / 2), { bold: !row });
    });
    for (const edge of edges.slice(1, -1)) pen.rect(across(edge) - 1, top, 2, bottom - top, "#fff");
    if (selected && selected[1] === axes[1].cluster[band.features[0]]) {
      const { start, end } = axes[0].clusters[selected[0]];
      stage.outline(pen, across(start), top, across(end), bottom);
    }
  }

  function draw(pen, width, height) {
    box = layOut(width, height);
    pen.text(fit.overview.title, box.left, 9, { bold: true, size: 13 });
    pen.text(fit.overview.subtitle, box.left, 26, { colour: "#5a6475" });
    drawSamples(pen);
    bands.forEach((band, k) => drawBand(pen, band, k));
    const { found } = stage.state;
    if (found?.axis === 0) stage.outline(pen, across(found.place) - 1, box.rows[0][0], across(found.place + 1) + 1, box.bottom);
  }

  // What lies under a pointer: its places among all the samples and all the features.
  function under({ offsetX: x, offsetY: y }) {
    const k = box.rows.findIndex(([top, bottom]) => y >= top && y < bottom + GAP);
    const i = ((x - box.left) / box.length) * n;
    if (k < 0 || i < 0 || i >= n) return { inside: false };
    const [[top, bottom], own] = [box.rows[k], bands[k].features];
    return { inside: true, places: [i, own[Math.min(Math.floor(((y - top) / (bottom - top)) * own.length), own.length - 1)]] };
  }

  function valuesAt([i, j]) {
    const k = features.indexOf(j) * bins + Math.floor((i * bins) / n);
    return { raw: data.raw[k], shown: cells === data.raw ? null : cells[k], binned: bins < n };
  }

  return { show, draw, under, valuesAt, has: (j) => features.includes(j) };
})();
