/* global table */
/* exported heatmap */
"use strict";

// Draws the visible part of the table, with its trees, bars and names.
const heatmap = (() => {
  const canvas = document.getElementById("canvas");
  const pen = canvas.getContext("2d");
  const { axes, fit } = table;
  const BAR = 14;
  const MISSING = 255;
  const CLUSTERS = "4e79a7 e07b1a c9474a 3f9a94 4d9344 a8890f 9c6492 d16a86 8a634d 77716d".split(" ");
  const LEVELS = "1b9e77 d95f02 7570b3 e7298a 66a61e e6ab02 a6761d 1f78b4 fb9a99 666666 a6cee3 b2df8a".split(" ");
  const RAMPS = {
    diverging: [[33, 76, 148], [110, 165, 207], [247, 247, 247], [230, 130, 104], [160, 22, 42]],
    rising: [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]],
  };
  const state = { spans: axes.map((axis) => [0, axis.size]), selected: null, found: null };
  let box, shades, colours, waiting;

  function strip({ title, numeric, cells }) {
    const levels = [...new Set(cells)].filter(Boolean).sort();
    if (!numeric) {
      const key = levels.map((level, k) => [level, `#${LEVELS[k % LEVELS.length]}`]);
      const lookup = new Map(key);
      return levels.length > 1 && levels.length <= 12 && { title, key, colours: cells.map((c) => lookup.get(c)) };
    }
    const numbers = levels.map(Number).sort((a, b) => a - b);
    const [low, high] = [numbers[0], numbers.at(-1)];
    const shade = (x) => `hsl(130 45% ${92 - (67 * (x - low)) / (high - low)}%)`;
    const key = [low, high].map((x) => [table.short(x ?? NaN), shade(x)]);
    return high > low && { title, key, colours: cells.map((cell) => cell && shade(Number(cell))) };
  }
  const strips = fit.metadata.map(strip).filter(Boolean).slice(0, 4);

  // A scale that outliers do not wash out: diverging, linear, or logarithmic if skewed.
  function scaleFor(data) {
    const step = 2 * Math.floor(data.length / 100000) + 1;
    const some = data.filter((x, k) => k % step === 0 && !Number.isNaN(x)).sort();
    const middle = some[Math.floor(some.length / 2)];
    let [low, high] = [0.005, 0.995].map((q) => some[Math.floor(q * some.length)]);
    if (low === high) [low, high] = [some[0], some.at(-1)];
    const reach = Math.max(-low, high);
    if (Math.min(-low, high) > reach / 10) {
      return { ramp: RAMPS.diverging, low: -reach, high: reach, place: (x) => (x / reach + 1) / 2 };
    }
    if (low >= 0 && middle - low < (high - low) / 12) {
      const positive = some.filter((x) => x > 0);
      const unit = positive[Math.floor(positive.length / 10)];
      const top = Math.log1p(high / unit);
      const place = (x) => Math.log1p(Math.max(x, 0) / unit) / top;
      return { ramp: RAMPS.rising, low: 0, high, log: true, place };
    }
    return { ramp: RAMPS.rising, low, high, place: (x) => (x - low) / (high - low || 1) };
  }

  function show(cells, scale) {
    const { ramp, place } = scale;
    colours = Uint32Array.from({ length: 256 }, (_, k) => {
      const at = (Math.min(k, 254) / 254.001) * (ramp.length - 1);
      const [from, to] = [ramp[Math.floor(at)], ramp[Math.floor(at) + 1]];
      const [r, g, b] = k === MISSING ? [153, 153, 153] : from.map((c, n) => c + (to[n] - c) * (at % 1));
      return (255 << 24) | (b << 16) | (g << 8) | r;
    });
    shades = new Uint8Array(cells.length);
    for (let k = 0; k < cells.length; k++) {
      shades[k] = Number.isNaN(cells[k]) ? MISSING : 254 * Math.min(Math.max(place(cells[k]), 0), 1);
    }
    redraw();
  }

  // Axis 0 runs down the page, and axis 1 across it.
  function layOut() {
    const [height, width] = [canvas.clientHeight, canvas.clientWidth];
    const tree = width < 600 ? 36 : 80;
    const start = [tree + BAR + 2, tree + BAR * (1 + strips.length) + 2];
    const length = [height - start[0] - 90, width - start[1] - (width < 600 ? 64 : 130)];
    return { height, width, tree, start, length };
  }
  const perPlace = (a) => box.length[a] / (state.spans[a][1] - state.spans[a][0]);
  const pixel = (a, place) => box.start[a] + (place - state.spans[a][0]) * perPlace(a);
  const placeAt = (a, at) => state.spans[a][0] + (at - box.start[a]) / perPlace(a);

  // A pixel averages up to three of the cells under it each way, so no table is slow to draw.
  function drawCells(ratio) {
    const [height, width] = box.length.map((length) => Math.round(length * Math.min(ratio, 1.5)));
    const [down, across] = [height, width].map((count, a) => {
      const [from, to] = state.spans[a];
      const each = Math.min(Math.ceil((((to - from) / count) * axes[a].bins) / axes[a].size), 3);
      const at = (k) => Math.floor(from + ((k + 0.5) / each / count) * (to - from));
      return { each, bins: Int32Array.from({ length: count * each }, (_, k) => table.bin(axes[a], at(k))) };
    });
    const image = new ImageData(width, height);
    const out = new Uint32Array(image.data.buffer);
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
        out[y * width + x] = colours[count ? Math.round(sum / count) : MISSING];
      }
    }
    const buffer = Object.assign(document.createElement("canvas"), { width, height });
    buffer.getContext("2d").putImageData(image, 0, 0);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(buffer, box.start[1], box.start[0], box.length[1], box.length[0]);
  }

  function drawAxis(a) {
    const axis = axes[a];
    const xy = (along, away) => (a ? [along, away] : [away, along]);
    const fill = (colour, from, to, away, depth) => {
      pen.fillStyle = colour;
      pen.fillRect(...xy(from, away), ...xy(to - from, depth));
    };
    const [near, far] = [box.start[1 - a], box.start[1 - a] + box.length[1 - a]];
    const depth = (height) => 2 + (box.tree - 4) * (1 - height);
    pen.save();
    pen.beginPath();
    pen.rect(...xy(box.start[a], 0), ...xy(box.length[a], box.width + box.height));
    pen.clip();

    pen.beginPath();
    for (const [first, second, low, other, high] of axis.forks) {
      const corners = [[first, low], [first, high], [second, high], [second, other]];
      corners.forEach(([place, height], k) => pen[k ? "lineTo" : "moveTo"](...xy(pixel(a, place), depth(height))));
    }
    Object.assign(pen, { strokeStyle: "#444c5a", lineWidth: 0.7, textAlign: "center" });
    pen.stroke();
    const level = ((axis.heights[axis.count - 2] ?? 1.04) + (axis.heights[axis.count - 1] ?? 0)) / 2;
    fill("#d12d2d", 0, box.width + box.height, depth(level), 1);

    axis.clusters.forEach(({ start, end }, k) => {
      const [from, to] = [Math.max(pixel(a, start), box.start[a]), Math.min(pixel(a, end), box.start[a] + box.length[a])];
      if (to <= from) return;
      fill(`#${CLUSTERS[k % CLUSTERS.length]}`, from, to, near - BAR - 1, BAR);
      if (axis.count <= 60) fill("#fff", pixel(a, end) - 0.5, pixel(a, end) + 0.5, near, far - near);
      pen.fillStyle = "#fff";
      if (to - from > 11) pen.fillText(k + fit.first, ...xy((from + to) / 2, near - BAR / 2 - 1));
    });
    const [from, to] = [Math.floor(state.spans[a][0]), Math.ceil(state.spans[a][1])];
    const step = Math.ceil(0.5 / perPlace(a));
    (a ? [] : strips).forEach((one, k) => {
      for (let i = from; i < to; i += step) {
        fill(one.colours[i] || "#fff", pixel(a, i), pixel(a, i + step) + 0.5, box.tree + k * BAR, BAR - 1);
      }
    });

    const found = state.found?.axis === a ? state.found.place : -1;
    if (found >= 0) fill("#ffd400", pixel(a, found) - 1, pixel(a, found + 1) + 1, far, 200);
    Object.assign(pen, { fillStyle: "#1c2330", textAlign: "left" });
    for (let i = from; i < to; i++) {
      if (perPlace(a) < 9 && i !== found) continue;
      pen.save();
      pen.translate(...xy(pixel(a, i + 0.5), far + 4));
      pen.rotate((a * Math.PI) / 2);
      pen.fillText((axis.labels ?? axis.names)[i].slice(0, 40), 0, 0);
      pen.restore();
    }
    pen.restore();
  }

  function drawSelected() {
    const [[top, bottom], [left, right]] = state.selected.map((k, a) => {
      const within = (place) => Math.min(Math.max(place, state.spans[a][0]), state.spans[a][1]);
      return [axes[a].clusters[k].start, axes[a].clusters[k].end].map((place) => pixel(a, within(place)));
    });
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 2 });
    if (bottom > top && right > left) pen.strokeRect(left, top, right - left, bottom - top);
  }

  function draw() {
    const ratio = window.devicePixelRatio;
    [box, waiting] = [layOut(), false];
    Object.assign(canvas, { width: box.width * ratio, height: box.height * ratio });
    pen.scale(ratio, ratio);
    Object.assign(pen, { font: "10px system-ui, sans-serif", textBaseline: "middle" });
    drawCells(ratio);
    [0, 1].forEach(drawAxis);
    if (state.selected) drawSelected();
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function look(a, from, length) {
    const size = Math.min(Math.max(length, 3), axes[a].size);
    const start = Math.min(Math.max(from, 0), axes[a].size - size);
    state.spans[a] = [start, start + size];
    redraw();
  }

  // What lies under a pointer: its place on each axis, and its height on a tree.
  function under(event) {
    const at = [event.offsetY, event.offsetX];
    const within = at.map((own, a) => own >= box.start[a] && own < box.start[a] + box.length[a]);
    const tree = [0, 1].find((a) => within[a] && at[1 - a] < box.tree);
    const height = 1 - (at[1 - tree] - 2) / (box.tree - 4);
    return { places: at.map((own, a) => placeAt(a, own)), within, inside: within.every(Boolean), tree, height };
  }

  box = layOut();
  return { canvas, state, strips, scaleFor, show, draw, redraw, look, under, perPlace };
})();
