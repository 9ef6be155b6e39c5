/* exported colours */
"use strict";

// From numbers to pixels.
const colours = (() => {
  const MISSING = 255;
  const RAMPS = {
    diverging: [[33, 76, 148], [110, 165, 207], [247, 247, 247], [230, 130, 104], [160, 22, 42]],
    rising: [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]],
  };

  const diverging = (reach) => ({ ramp: RAMPS.diverging, low: -reach, high: reach, place: (x) => (x / reach + 1) / 2 });

  // A scale that outliers do not wash out: diverging, linear, or logarithmic if skewed.
  function scaleFor(data) {
    const step = 2 * Math.floor(data.length / 100000) + 1;
    const some = data.filter((x, k) => k % step === 0 && !Number.isNaN(x)).sort();
    const middle = some[Math.floor(some.length / 2)];
    let [low, high] = [0.005, 0.995].map((q) => some[Math.floor(q * some.length)]);
    if (low === high) [low, high] = [some[0], some.at(-1)];
    const reach = Math.max(-low, high);
    if (Math.min(-low, high) > reach / 10) return diverging(reach);
    if (low >= 0 && middle - low < (high - low) / 12) {
      const positive = some.filter((x) => x > 0);
      const unit = positive[Math.floor(positive.length / 10)];
      const top = Math.log1p(high / unit);
      const place = (x) => Math.log1p(Math.max(x, 0) / unit) / top;
      return { ramp: RAMPS.rising, low: 0, high, log: true, place };
    }
    return { ramp: RAMPS.rising, low, high, place: (x) => (x - low) / (high - low || 1) };
  }

  // Each cell's shade, from 0 to 254 or MISSING, and each shade's pixel.
  function shaded(cells, { ramp, place }) {
    const pixels = Uint32Array.from({ length: 256 }, (_, k) => {
      const at = (Math.min(k, 254) / 254.001) * (ramp.length - 1);
      const [from, to] = [ramp[Math.floor(at)], ramp[Math.floor(at) + 1]];
      const [r, g, b] = k === MISSING ? [153, 153, 153] : from.map((c, n) => c + (to[n] - c) * (at % 1));
      return (255 << 24) | (b << 16) | (g << 8) | r;
    });
    const shades = new Uint8Array(cells.length);
    for (let k = 0; k < cells.length; k++) {
      shades[k] = Number.isNaN(cells[k]) ? MISSING : 254 * Math.min(Math.max(place(cells[k]), 0), 1);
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

  function ramp(scale) {
    const { pixels } = shaded([], scale);
    return picture(MISSING, 1, (out) => out.set(pixels.subarray(0, MISSING)));
  }

  return { MISSING, diverging, scaleFor, shaded, picture, ramp };
})();
