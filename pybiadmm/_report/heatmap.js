/* global table, state, colours, parts */
/* exported heatmap */
"use strict";

// The view of all features: the visible part of the table, with its trees, bars and names.
const heatmap = (() => {
  const { axes, fit } = table;
  const { strips } = fit;
  const { MISSING } = colours;
  const { BAR } = parts;
  const { now } = state;
  let box, cells, shades, pixels;

  // Returns the scale of the colours.
  function prepare() {
    if (now.show === "denoised") cells = table.denoised(table.level().denoised, now.scale, axes[0].bins);
    else cells = now.show === "estimate" ? table.estimate(now.scale) : table.data(now.scale);
    ({ shades, pixels } = colours.shaded(cells, fit.shadings[now.scale]));
    return fit.shadings[now.scale];
  }

  // Axis 0 runs down the page, and axis 1 across it. Each has its tree at `origin` on the other.
  function layOut(width, head, foot) {
    const tree = width < 600 ? 30 : 44;
    const start = [head + tree + BAR + 2, tree + BAR * (1 + strips.length) + 2];
    // Once an axis is zoomed so far that its names are drawn, they may take more room.
    const rooms = [width, foot].map((across, a) => {
      const isNamed = state.found()?.axis === a || (now.spans[a][1] - now.spans[a][0]) * 9 < [foot, width][a];
      return parts.tickRoom(axes[a], isNamed ? Math.max(across * [0.33, 0.5][a], 150) : Math.min(across / 3, 150));
    });
    const length = [foot - start[0] - rooms[1], width - start[1] - rooms[0]];
    return { height: foot, width, tree, origin: [head, 0], start, length, rooms };
  }
  const perPlace = (a) => box.length[a] / (now.spans[a][1] - now.spans[a][0]);
  const pixel = (a, place) => box.start[a] + (place - now.spans[a][0]) * perPlace(a);
  const placeAt = (a, at) => now.spans[a][0] + (at - box.start[a]) / perPlace(a);

  // A pixel averages up to three of the cells under it each way, so no table is slow to draw.
  function drawCells(pen) {
    const [height, width] = box.length.map((length) => Math.max(Math.round(length * Math.min(pen.ratio, 1.5)), 1));
    const [down, across] = [height, width].map((count, a) => {
      const [from, to] = now.spans[a];
      const each = Math.min(Math.ceil((((to - from) / count) * axes[a].bins) / axes[a].size), 3);
      const at = (k) => Math.floor(from + ((k + 0.5) / each / count) * (to - from));
      return { each, bins: Int32Array.from({ length: count * each }, (_, k) => table.bin(axes[a], at(k))) };
    });
    const picture = colours.picture(width, height, (out) => {
      for (let y = 0; y < height; y++) {
        if (y && down.each === 1 && down.bins[y] === down.bins[y - 1]) {
          out.copyWithin(y * width, (y - 1) * width, y * width);
          continue;
        }
        for (let x = 0; x < width; x++) {
          let [sum, count] = [0, 0];
          for (let i = y * down.each; i < (y + 1) * down.each; i++) {
            for (let j = x * across.each; j < (x + 1) * across.each; j++) {
              const shade = shades[down.bins[i] * axes[1].bins + across.bins[j]];
              if (shade === MISSING) continue;
              sum += shade;
              count++;
            }
          }
          out[y * width + x] = pixels[count ? Math.round(sum / count) : MISSING];
        }
      }
    });
    pen.image(picture, box.start[1], box.start[0], box.length[1], box.length[0]);
  }

  const xy = (a, along, away) => (a ? [along, away] : [away, along]);

  function drawAxis(pen, a) {
    const axis = axes[a];
    const fill = (colour, from, to, away, depth) => pen.rect(...xy(a, from, away), ...xy(a, to - from, depth), colour);
    const [near, far] = [box.start[1 - a], box.start[1 - a] + box.length[1 - a]];
    const depth = (height) => box.origin[1 - a] + 2 + (box.tree - 4) * (1 - height);
    const forks = axis.forks.map(([first, second, low, other, high]) =>
      [[first, low], [first, high], [second, high], [second, other]].map(([place, height]) => xy(a, pixel(a, place), depth(height))),
    );
    pen.lines(forks, "#444c5a", 0.7);
    const level = ((axis.heights[axis.count - 2] ?? 1.04) + (axis.heights[axis.count - 1] ?? 0)) / 2;
    fill("#d12d2d", 0, box.width + box.height, depth(level), 1);

    axis.stretches.forEach(({ start, end }, k) => {
      const [from, to] = [Math.max(pixel(a, start), box.start[a]), Math.min(pixel(a, end), box.start[a] + box.length[a])];
      if (to <= from) return;
      fill(fit.greys[k % 2], from, to, near - BAR - 1, BAR);
      if (axis.count <= 60) fill("#fff", pixel(a, end) - 0.5, pixel(a, end) + 0.5, near, far - near);
      const style = { colour: "#fff", align: "middle", turned: !a, size: 10 };
      if (to - from > 22) pen.text(table.tag(a, axis.cluster[start]), ...xy(a, (from + to) / 2, near - BAR / 2 - 1), style);
    });
    const [from, to] = [Math.floor(now.spans[a][0]), Math.ceil(now.spans[a][1])];
    const step = Math.ceil(0.5 / perPlace(a));
    (a ? [] : strips).forEach((one, k) => {
      for (let i = from; i < to; i += step) {
        fill(one.cells[i], pixel(a, i), pixel(a, i + step) + 0.5, box.tree + k * BAR, BAR - 1);
      }
    });

    const found = state.found()?.axis === a ? state.found().place : -1;
    if (found >= 0) fill("#ffd400", pixel(a, found) - 1, pixel(a, found + 1) + 1, far, box.rooms[a]);
    for (let i = from; i < to; i++) {
      if (perPlace(a) < 9 && i !== found) continue;
      pen.text(parts.tick(axis, i, box.rooms[a]), ...xy(a, pixel(a, i + 0.5), far + 4), { turned: a, size: 10 });
    }
  }

  function drawSelected(pen) {
    const [[top, bottom], [left, right]] = now.selected.map((k, a) => {
      const within = (place) => Math.min(Math.max(place, now.spans[a][0]), now.spans[a][1]);
      return [axes[a].clusters[k].start, axes[a].clusters[k].end].map((place) => pixel(a, within(place)));
    });
    parts.outline(pen, left, top, right, bottom);
  }

  function drawFound(pen, { axis: a, place }) {
    if (place < now.spans[a][0] || place + 1 > now.spans[a][1]) return;
    const [near, far] = [box.start[1 - a], box.start[1 - a] + box.length[1 - a]];
    parts.outline(pen, ...xy(a, pixel(a, place) - 1, near), ...xy(a, pixel(a, place + 1) + 1, far));
  }

  function draw(pen, width, head, foot) {
    box = layOut(width, head, foot);
    drawCells(pen);
    for (const a of [0, 1]) {
      pen.clipped([...xy(a, box.start[a], 0), ...xy(a, box.length[a], a ? foot : width)], () => drawAxis(pen, a));
    }
    if (now.selected) drawSelected(pen);
    if (state.found()) drawFound(pen, state.found());
  }

  // What lies under a pointer: its place on each axis, and its height on a tree.
  function under(event) {
    const at = [event.offsetY, event.offsetX];
    const within = at.map((own, a) => own >= box.start[a] && own < box.start[a] + box.length[a]);
    const tree = [0, 1].find((a) => within[a] && at[1 - a] >= box.origin[1 - a] && at[1 - a] < box.origin[1 - a] + box.tree);
    const height = 1 - (at[1 - tree] - box.origin[1 - tree] - 2) / (box.tree - 4);
    return { places: at.map((own, a) => placeAt(a, own)), within, inside: within.every(Boolean), tree, height };
  }

  // The raw value at a sample's and a feature's places, the value shown, and whether they are means.
  function valuesAt([i, j]) {
    const k = table.bin(axes[0], i) * axes[1].bins + table.bin(axes[1], j);
    return { raw: table.data("raw")[k], shown: cells === table.data("raw") ? null : cells[k], binned: axes.some((axis) => axis.bins < axis.size) };
  }

  // The axis that runs across the page, and the modules in their order.
  const blocks = () => ({ across: 1, modules: axes[1].stretches.map(({ start }) => axes[1].cluster[start]) });

  return { prepare, draw, under, valuesAt, perPlace, blocks };
})();
