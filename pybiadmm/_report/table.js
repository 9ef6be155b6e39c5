/* exported table */
"use strict";

// The fit's numbers, in the order of the two trees, and how they divide at a cut.
const table = (() => {
  const fit = JSON.parse(document.getElementById("data").textContent);

  function bytesOf(text) {
    const raw = atob(text);
    const bytes = new Uint8Array(raw.length);
    for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
    return bytes.buffer;
  }

  // The value of each 16-bit float.
  const HALVES = Float32Array.from({ length: 65536 }, (_, bits) => {
    const [power, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
    const size = power === 31 ? NaN : power ? (1 + fraction) * 2 ** (power - 15) : fraction * 2 ** -14;
    return bits >> 15 ? -size : size;
  });

  // An array is decoded when it is first read.
  function numbers(packed) {
    if (packed.values) return packed.values;
    const bytes = bytesOf(packed.text);
    if (!packed.half) return (packed.values = new Float32Array(bytes));
    const codes = new Uint16Array(bytes);
    packed.values = new Float32Array(codes.length);
    for (let k = 0; k < codes.length; k++) packed.values[k] = HALVES[codes[k]];
    return packed.values;
  }

  const axes = fit.axes.map((axis) => ({ ...axis, size: axis.names.length }));
  const [tall, wide] = axes.map((axis) => axis.bins);
  const bin = (axis, place) => Math.floor((place * axis.bins) / axis.size);
  const firstIn = (axis, own) => Math.ceil((own * axis.size) / axis.bins);

  // Clusters are numbered by their first appearance in the table, as a fit numbers them.
  function cut(axis, count) {
    if (axis.count === count) return;
    const edges = [0, ...axis.splits.slice(0, count - 1), axis.size].sort((a, b) => a - b);
    axis.stretches = edges.slice(1).map((end, k) => ({ start: edges[k], end, earliest: Infinity }));
    for (const one of axis.stretches) {
      for (let i = one.start; i < one.end; i++) one.earliest = Math.min(one.earliest, axis.order[i]);
    }
    axis.clusters = [...axis.stretches].sort((a, b) => a.earliest - b.earliest);
    axis.cluster = new Int32Array(axis.size);
    axis.clusters.forEach((one, k) => axis.cluster.fill(k, one.start, one.end));
    axis.ofBin = Int32Array.from({ length: axis.bins }, (_, own) => axis.cluster[firstIn(axis, own)]);
    axis.count = count;
  }

  // The engine's findings for these numbers of clusters; none for a free cut.
  const levelAt = (counts) => fit.levels.find((one) => one.counts.every((count, a) => count === counts[a]));
  const level = () => levelAt(axes.map((axis) => axis.count));

  function members(a, k) {
    const { start, end } = axes[a].clusters[k];
    return Array.from({ length: end - start }, (_, i) => start + i);
  }

  function eachCell(visit) {
    const [rows, columns] = axes;
    for (let i = 0; i < tall; i++) {
      const start = rows.ofBin[i] * columns.count;
      for (let j = 0; j < wide; j++) visit(i * wide + j, start + columns.ofBin[j]);
    }
  }

  function blockMeans(cells) {
    const [sums, counts] = [0, 1].map(() => new Float64Array(axes[0].count * axes[1].count));
    eachCell((k, block) => {
      if (Number.isNaN(cells[k])) return;
      sums[block] += cells[k];
      counts[block]++;
    });
    return sums.map((sum, block) => sum / counts[block]);
  }

  const data = (scale) => numbers(scale === "raw" ? fit.values : fit.scaled);
  const hasEstimate = (scale) => Boolean(level()) && scale === "raw";

  function estimate(scale) {
    if (hasEstimate(scale) && level().estimate) return numbers(level().estimate);
    const blocks = hasEstimate(scale) ? numbers(level().blocks) : blockMeans(data(scale));
    const cells = new Float32Array(tall * wide);
    eachCell((k, block) => (cells[k] = blocks[block]));
    return cells;
  }

  // The denoised cells, a sample at a time, for so many bins of samples.
  function denoised(parts, scale, count) {
    const [scores, fixed, byDepth, depths] = [parts.scaled, parts.fixed, parts.byDepth, parts.depths].map(numbers);
    const width = scores.length / axes[0].count;
    return Float32Array.from({ length: count * width }, (_, k) => {
      const i = Math.floor(k / width);
      const at = axes[0].cluster[Math.ceil((i * axes[0].size) / count)] * width + (k % width);
      return scale === "raw" ? fixed[at] + byDepth[at] * depths[i] : scores[at];
    });
  }

  const described = new Map(fit.described?.map((place, k) => [place, k]));

  // The engine's effect, mean and normalised mean of a feature in a cluster, if the page has them.
  function statistics(cluster, place) {
    const parts = level()?.statistics;
    const k = fit.described ? described.get(place) : place;
    if (!parts || k === undefined) return null;
    const at = cluster * (fit.described ?? axes[1].names).length + k;
    return Object.fromEntries(Object.entries(parts).map(([name, packed]) => [name, numbers(packed)[at]]));
  }

  const label = (axis, place) => (axis.labels ?? axis.names)[place];
  const called = (axis, place) => (label(axis, place) === axis.names[place] ? axis.names[place] : `${label(axis, place)} (${axis.names[place]})`);

  // C2 for a sample cluster, and M2 for a module, with its name if it has one.
  const tag = (a, k) => "CM"[a] + (k + fit.first);
  function titled(a, k) {
    const name = a && fit.levels.find((one) => one.counts[1] === axes[1].count)?.moduleNames[k];
    return name ? `${tag(a, k)} (${name})` : tag(a, k);
  }

  const isBackground = (k) => fit.levels.find((one) => one.counts[1] === axes[1].count)?.moduleNames[k] === "background";

  const short = (x) => (Number.isNaN(x) ? "missing" : String(Number(x.toPrecision(4))));
  const counted = (count, word) => `${count.toLocaleString("en")} ${word}${count === 1 ? "" : "s"}`;

  return { fit, axes, numbers, bin, cut, levelAt, level, members, data, hasEstimate, estimate, denoised, statistics, label, called, tag, titled, isBackground, short, counted };
})();
