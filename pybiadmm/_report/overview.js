/* global table, state, colours, pens, parts */
/* exported overview */
"use strict";

// The view of the key features: samples across, and a band for each module.
const overview = (() => {
  const { axes, fit } = table;
  const { now } = state;
  const n = axes[0].size;
  const [GAP, LINE] = [3, 13];
  const everyone = Array.from(axes[0].names.keys());
  let shown, features, box, pictures, cells;

  // Returns the scale of the colours.
  function prepare() {
    shown = table.level().overview;
    features = shown.bands.flatMap((band) => band.features);
    const { bins } = shown;
    cells = table.numbers(now.scale === "raw" ? shown.raw : shown.scaled);
    if (now.show === "denoised") {
      const bySample = table.denoised(shown.denoised, now.scale, bins);
      cells = bySample.map((_, k) => bySample[(k % bins) * features.length + Math.floor(k / bins)]);
    }
    const scale = now.scale === "raw" ? shown.shading : fit.shadings.features;
    let end = 0;
    pictures = shown.bands.map(({ features: { length } }) => colours.ofCells(cells.subarray(end, (end += length * bins)), bins, scale));
    return scale;
  }

  function layOut(width, head, foot) {
    const { bands, named } = shown;
    const length = Math.max(width - Math.min(330, width * 0.45), 40);
    const hasNames = n <= 60 && length / n >= 9;
    let y = head + parts.barsHeight;
    const room = foot - y - (hasNames ? parts.tickRoom(axes[0]) : 4) - GAP * bands.length;
    const least = Math.min(named ? 0 : LINE, room / bands.length);
    const rows = bands.map((band) => [y, (y += least + ((room - least * bands.length) * band.features.length) / features.length + GAP) - GAP]);
    return { left: 4, length, right: length + 10, width, rows, bottom: y, hasNames };
  }
  const across = (place) => box.left + (place / n) * box.length;

  // A band's name, and as many whole names of its leading features as have room.
  function caption({ module, size, leaders }, room, count) {
    const name = module === null ? "Most informative" : table.titled(1, module);
    const lines = [module === null || shown.named ? name : `${name}, ${table.counted(size, "feature")}`];
    if (pens.width(lines[0], 11, true) > room && module !== null) lines[0] = table.tag(1, module);
    for (const leader of shown.named ? [] : leaders) {
      const longer = `${lines.at(-1)}${lines.length === 1 && !lines[0].includes(": ") ? ":" : ","} ${leader}`;
      if ((lines.length > 1 || count === 1) && pens.width(longer, 11, count === 1) <= room) lines[lines.length - 1] = longer;
      else if (lines.length < count && pens.width(leader, 11) <= room) lines.push(leader);
    }
    return lines;
  }

  function drawBand(pen, band, k) {
    const [top, bottom] = box.rows[k];
    const each = (bottom - top) / band.features.length;
    const found = state.found();
    pen.image(pictures[k], box.left, top, box.length, bottom - top);
    band.features.forEach((j, row) => {
      if (found?.axis === 1 && found.place === j) parts.outline(pen, box.left, top + row * each - 1, across(n), top + (row + 1) * each + 1);
      if (shown.named && row % Math.ceil(8.5 / each) === 0) pen.text(parts.tick(axes[1], j), box.right, top + (row + 0.5) * each, { size: 10 });
    });
    const x = box.right + (shown.named ? parts.tickRoom(axes[1]) : 0);
    const lines = caption(band, box.width - x, Math.min(Math.max(Math.floor((bottom - top + GAP) / LINE), 1), 3));
    lines.forEach((line, row) => pen.text(line, x, (top + bottom) / 2 + LINE * (row - (lines.length - 1) / 2), { bold: !row }));
    for (const edge of shown.edges.slice(1, -1)) pen.rect(across(edge) - 1, top, 2, bottom - top, "#fff");
    if (now.selected?.[1] === axes[1].cluster[band.features[0]]) {
      const { start, end } = axes[0].clusters[now.selected[0]];
      parts.outline(pen, across(start), top, across(end), bottom);
    }
  }

  function draw(pen, width, head, foot) {
    box = layOut(width, head, foot);
    parts.sampleBars(pen, everyone, box.left, head, box.length, shown.edges, shown.weak);
    if (box.hasNames) everyone.forEach((i) => pen.text(parts.tick(axes[0], i), across(i + 0.5), box.bottom, { turned: true, size: 10 }));
    shown.bands.forEach((band, k) => drawBand(pen, band, k));
    const found = state.found();
    if (found?.axis === 0) parts.outline(pen, across(found.place) - 1, box.rows[0][0], across(found.place + 1) + 1, box.bottom);
  }

  // What lies under a pointer: its places among all the samples and all the features.
  function under({ offsetX: x, offsetY: y }) {
    const k = box.rows.findIndex(([top, bottom]) => y >= top && y < bottom + GAP);
    const i = ((x - box.left) / box.length) * n;
    if (k < 0 || i < 0 || i >= n) return { inside: false };
    const [[top, bottom], own] = [box.rows[k], shown.bands[k].features];
    return { inside: true, places: [i, own[Math.min(Math.floor(((y - top) / (bottom - top)) * own.length), own.length - 1)]] };
  }

  function valuesAt([i, j]) {
    const k = features.indexOf(j) * shown.bins + Math.floor((i * shown.bins) / n);
    const raw = table.numbers(shown.raw);
    return { raw: raw[k], shown: cells === raw ? null : cells[k], binned: shown.bins < n };
  }

  // The axis that runs across the page, and the modules from top to bottom.
  const blocks = () => ({ across: 0, modules: [...new Set(features.map((j) => axes[1].cluster[j]))] });

  return { prepare, draw, under, valuesAt, blocks };
})();
