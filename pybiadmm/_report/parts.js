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
      for (const [level, colour] of [...(strip.stops ? [] : strip.key), ...strip.missing]) put(level, 14, () => pen.rect(x, y - 5, 10, 10, colour));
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

  // A name that has no room keeps what tells it from the others: the engine's short form, or its two ends.
  function tick(axis, place, room = tickRoom(axis)) {
    const name = table.label(axis, place);
    if (name.length <= 24 || pens.width(name, 10) <= room - 7) return name;
    return axis.ticks?.[place] ?? `${name.slice(0, 10)}...${name.slice(-12)}`;
  }

  function tickRoom(axis, most = 230) {
    axis.room ??= Array.from(axis.names.keys())
      .map((place) => table.label(axis, place))
      .sort((a, b) => b.length - a.length)
      .slice(0, 200)
      .reduce((most, name) => Math.max(most, pens.width(name, 10)), 0);
    return Math.min(axis.room + 8, most);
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

  // What the metadata say of these samples, as a list.
  function metadataOf(samples) {
    const LEVELS = 5;
    function described({ numeric, cells }) {
      const present = samples.map((i) => cells[i]).filter(Boolean);
      if (!present.length) return "missing";
      if (numeric) {
        const sorted = present.map(Number).sort((a, b) => a - b);
        const middle = (sorted.length - 1) / 2;
        return `median ${table.short((sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2)}`;
      }
      const counts = new Map();
      present.forEach((cell) => counts.set(cell, (counts.get(cell) ?? 0) + 1));
      const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, LEVELS);
      const rest = counts.size > LEVELS ? ` and ${counts.size - LEVELS} more` : "";
      return commonest.map(([level, count]) => `${level} (${count})`).join(", ") + rest;
    }
    return element("ul", {}, ...fit.metadata.map((one) => element("li", {}, `${one.title}: ${described(one)}`)));
  }

  // Clusters have other members at another level, so a file's name says which it is of.
  function download(name, blob) {
    const level = table.level() ? `${axes[0].count}-clusters` : `free-cut-${axes[0].count}x${axes[1].count}`;
    const link = element("a", { download: name.replace(/(?=\.\w+$)/, `-of-${level}`) });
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

  return { BAR, barsHeight, key, sampleBars, tick, tickRoom, outline, element, metadataOf, download, sampleLines, featureLine, saveButtons };
})();
