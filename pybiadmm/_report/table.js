/* exported table */
"use strict";

// The fit's numbers, in the order of the two trees, and the cut that is shown.
const table = (() => {
  const fit = JSON.parse(document.getElementById("data").textContent);

  function bytesOf(text) {
    const raw = atob(text);
    const bytes = new Uint8Array(raw.length);
    for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
    return bytes.buffer;
  }
  const unpacked = (text) => new Float32Array(bytesOf(text));

  // The value of each 16-bit float.
  const HALVES = Float32Array.from({ length: 65536 }, (_, bits) => {
    const [power, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
    const size = power === 31 ? NaN : power ? (1 + fraction) * 2 ** (power - 15) : fraction * 2 ** -14;
    return bits >> 15 ? -size : size;
  });
  function unhalved(text) {
    const codes = new Uint16Array(bytesOf(text));
    const numbers = new Float32Array(codes.length);
    for (let k = 0; k < codes.length; k++) numbers[k] = HALVES[codes[k]];
    return numbers;
  }

  const axes = fit.axes.map((axis) => ({ ...axis, size: axis.names.length }));
  const [tall, wide] = axes.map((axis) => axis.bins);
  const values = unpacked(fit.values);
  const bin = (axis, place) => Math.floor((place * axis.bins) / axis.size);
  const firstIn = (axis, own) => Math.ceil((own * axis.size) / axis.bins);

  // Clusters are numbered by their first appearance in the table, as a fit numbers them.
  function cut(axis, count) {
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

  const isFitted = () => axes.every((axis) => axis.count === axis.fitted);

  let scaled = null;
  const perFeature = () => (scaled ??= unhalved(fit.scaled));

  // The count, mean and sum of squared deviations of each feature's z-scores, over the marked rows.
  function moments(marked) {
    const [counts, means, squares] = [0, 1, 2].map(() => new Float64Array(wide));
    const scores = perFeature();
    for (let i = 0; i < tall; i++) {
      for (let j = 0; marked(i) && j < wide; j++) {
        const x = scores[i * wide + j];
        if (Number.isNaN(x)) continue;
        const before = x - means[j];
        means[j] += before / ++counts[j];
        squares[j] += before * (x - means[j]);
      }
    }
    return { counts, means, squares };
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

  function estimate(data) {
    const own = isFitted() && data === values;
    if (own && fit.estimate) return unpacked(fit.estimate);
    const blocks = own ? unpacked(fit.blocks) : blockMeans(data);
    const cells = new Float32Array(values.length);
    eachCell((k, block) => (cells[k] = blocks[block]));
    return cells;
  }

  // The denoised cells, a sample at a time, for so many bins of samples.
  function denoised(parts, mode, count) {
    const [scores, fixed, byDepth, depths] = [parts.scaled, parts.fixed, parts.byDepth, parts.depths].map(unpacked);
    const width = scores.length / axes[0].fitted;
    return Float32Array.from({ length: count * width }, (_, k) => {
      const i = Math.floor(k / width);
      const at = axes[0].cluster[Math.ceil((i * axes[0].size) / count)] * width + (k % width);
      return mode === "raw" ? fixed[at] + byDepth[at] * depths[i] : scores[at];
    });
  }

  function called(axis, place) {
    const [name, label] = [axis.names[place], axis.labels?.[place]];
    return label && label !== name ? `${label} (${name})` : name;
  }

  // C2 for a sample cluster, and M2 for a module, with its name if it has one.
  const tag = (a, k) => "CM"[a] + (k + fit.first);
  function titled(a, k) {
    const name = a && axes[1].count === axes[1].fitted && fit.moduleNames[k];
    return name ? `${tag(a, k)} (${name})` : tag(a, k);
  }

  const short = (x) => (Number.isNaN(x) ? "missing" : String(Number(x.toPrecision(4))));

  axes.forEach((axis) => cut(axis, axis.fitted));
  return { fit, axes, values, bin, firstIn, cut, isFitted, moments, perFeature, estimate, denoised, called, tag, titled, short, unpacked, unhalved };
})();
