/* exported colours */
"use strict";

// From numbers to pixels, on a scale that the engine chose.
const colours = (() => {
  const MISSING = 255;
  const channels = (code) => [1, 3, 5].map((at) => parseInt(code.slice(at, at + 2), 16));

  // Each cell's shade, from 0 to 254 or MISSING, and each shade's pixel.
  function shaded(cells, { stops, low, high, log }) {
    const ramp = stops.map(channels);
    const pixels = Uint32Array.from({ length: 256 }, (_, k) => {
      const at = (Math.min(k, 254) / 254.001) * (ramp.length - 1);
      const [from, to] = [ramp[Math.floor(at)], ramp[Math.floor(at) + 1]];
      const [r, g, b] = k === MISSING ? [184, 184, 184] : from.map((c, n) => c + (to[n] - c) * (at % 1));
      return (255 << 24) | (b << 16) | (g << 8) | r;
    });
    const along = log ? Math.log : (x) => x;
    const [start, length] = [along(low), along(high) - along(low)];
    const shades = new Uint8Array(cells.length);
    for (let k = 0; k < cells.length; k++) {
      shades[k] = Number.isNaN(cells[k]) ? MISSING : (254 * (along(Math.min(Math.max(cells[k], low), high)) - start)) / length;
    }
    return { shades, pixels };
  }

  // A picture whose pixels `paint` writes.
  function picture(width, height, paint) {
    const image = new ImageData(width, height);
    paint(new Uint32Array(image.data.buffer));
    const buffer = Object.assign(document.createElement("canvas"), { width, height });
    buffer.getContext("2d").putImageData(image, 0, 0);
    return buffer;
  }

  // A picture of cells that lie in rows of `width`. Beyond 700, neighbours are averaged.
  function ofCells(cells, width, scale) {
    const { shades, pixels } = shaded(cells, scale);
    const across = Math.ceil(width / Math.ceil(width / 700));
    return picture(across, cells.length / width, (out) => {
      for (let k = 0; k < out.length; k++) {
        const [from, to] = [0, 1].map((step) => Math.floor(k / across) * width + Math.floor((((k % across) + step) * width) / across));
        const seen = shades.subarray(from, to).filter((shade) => shade !== MISSING);
        out[k] = pixels[seen.length ? Math.round(seen.reduce((a, b) => a + b, 0) / seen.length) : MISSING];
      }
    });
  }

  const ramp = (stops) => picture(MISSING, 1, (out) => out.set(shaded([], { stops }).pixels.subarray(0, MISSING)));

  return { MISSING, shaded, picture, ofCells, ramp };
})();
