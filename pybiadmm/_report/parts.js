/* global table, colours, pens */
/* exported parts */
"use strict";

// What the figures and the panel share: keys, strips, elements and downloads.
const parts = (() => {
  const { axes, fit } = table;
  const [BAR, LINE] = [14, 16];

  // Draws the whole key in lines, and returns its height. Without a pen, it only measures.
  function key(pen, width, top, scale, unit) {
    let [x, y] = [4, top + LINE / 2 + 4];
    function put(text, marked, draw, bold) {
      const room = marked + pens.width(text, 11, bold) + 10;
      if (x > 4 && x + room > width) [x, y] = [4, y + LINE];
      if (pen) {
        draw?.();
        pen.text(text, x + marked, y, { bold });
      }
      x += room;
    }
    function putRamp(stops, low, high) {
      put(low, 0);
      put(high, 96, () => pen.image(colours.ramp(stops), x - 4, y - 5, 94, 10));
    }
    putRamp(scale.stops, table.short(scale.low), `${table.short(scale.high)}  ${unit}${scale.log ? ", on a log scale" : ""}`);
    for (const strip of fit.strips) {
      [x, y] = [4, y + LINE];
      put(strip.title, 0, null, true);
      if (strip.stops) putRamp(strip.stops, strip.key[0][0], strip.key[1][0]);
      else for (const [level, colour] of strip.key) put(level, 14, () => pen.rect(x, y - 5, 10, 10, colour));
    }
    return y + LINE / 2 + 2 - top;
  }

  // The bar of clusters and the annotations, for these samples from left to right.
  function sampleBars(pen, samples, left, top, width, edges, weak) {
    const across = (i) => left + (i / samples.length) * width;
    edges.slice(1).forEach((end, k) => {
      const [from, to] = [across(edges[k]), across(end)];
      pen.rect(from, top, to - from, 17, weak ? "#ddd" : fit.greys[k % 2]);
      const name = weak ? "weak split" : table.tag(0, axes[0].cluster[samples[edges[k]]]);
      const style = { colour: weak ? "#333" : "#fff", align: "middle", bold: true };
      if (to - from > pens.width(name, 11, true)) pen.text(name, (from + to) / 2, top + 9, style);
      else if (!weak && to - from >= 8) pen.text(name.slice(1), (from + to) / 2, top + 9, { ...style, size: 8, turned: true });
    });
    const step = Math.ceil(samples.length / width / 2);
    fit.strips.forEach(({ title, cells }, k) => {
      const y = top + 19 + BAR * k;
      for (let i = 0; i < samples.length; i += step) {
        pen.rect(across(i), y, across(Math.min(i + step, samples.length)) - across(i) + 0.5, BAR - 2, cells[samples[i]]);
      }
      pen.text(title, left + width + 6, y + BAR / 2 - 1);
    });
  }
  const barsHeight = 20 + BAR * fit.strips.length;

  // A long name keeps what tells it from the others: the engine's short form, or else its two ends.
  function tick(axis, place) {
    const name = table.label(axis, place);
    return name.length <= 24 ? name : (axis.ticks?.[place] ?? `${name.slice(0, 10)}...${name.slice(-12)}`);
  }

  function tickRoom(axis) {
    axis.room ??= Array.from(axis.names.keys())
      .map((place) => tick(axis, place))
      .sort((a, b) => b.length - a.length)
      .slice(0, 200)
      .reduce((most, name) => Math.max(most, pens.width(name, 10)), 0);
    return Math.min(axis.room + 8, 230);
  }

  function outline(pen, left, top, right, bottom) {
    if (bottom > top && right > left) pen.lines([[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]], "#000", 2);
  }

  // Strings become text nodes, so users' names are never read as markup.
  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function download(name, blob) {
    const link = element("a", { download: name });
    link.setAttribute("href", URL.createObjectURL(blob));
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 10000);
  }

  function saveTable(name, lines) {
    const inert = (cell) => (typeof cell === "string" && /^\s*[=+\-@]|^[\t\r]/.test(cell) ? `'${cell}` : cell);
    const quoted = (cell) => `"${Number.isNaN(cell) ? "" : String(inert(cell)).replaceAll('"', '""')}"`;
    download(name, new Blob(["\ufeff", lines.map((cells) => `${cells.map(quoted).join(",")}\n`).join("")], { type: "text/csv" }));
  }

  function sampleLines(samples) {
    const cell = ({ numeric, cells }, i) => (numeric && cells[i] ? Number(cells[i]) : cells[i]);
    return [
      ["sample", "cluster", ...fit.metadata.map((one) => one.title)],
      ...samples.map((i) => [axes[0].names[i], axes[0].cluster[i] + fit.first, ...fit.metadata.map((one) => cell(one, i))]),
    ];
  }

  const featureLine = (j) => [axes[1].names[j], table.label(axes[1], j), axes[1].cluster[j] + fit.first];

  // A button for each of `files`, which gives its lines when asked.
  const saveButtons = (stem, files) =>
    Object.entries(files).map(([kind, lines]) =>
      element("button", { className: `save-${kind}`, type: "button", onclick: () => saveTable(`${stem}-${kind}.csv`, lines()) }, `Download ${kind}`),
    );

  return { BAR, barsHeight, key, sampleBars, tick, tickRoom, outline, element, download, sampleLines, featureLine, saveButtons };
})();
