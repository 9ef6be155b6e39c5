/* global table, colours, pens */
/* exported stage */
"use strict";

// The canvas, which shows one view above its key, and saves what it shows.
const stage = (() => {
  const canvas = document.getElementById("canvas");
  const state = { view: null, scale: null, unit: "", selected: null, found: null };
  const LINE = 16;
  const LETTER = 6.8;
  let waiting;

  // Lays the key out in lines, and returns its height. Without a pen, that is all it does.
  function drawKey(pen, width, top) {
    let [x, y] = [4, top + LINE / 2 + 4];
    function put(text, marked, draw, bold) {
      const room = marked + text.length * LETTER * (bold ? 1.15 : 1) + 10;
      if (x > 4 && x + room > width) [x, y] = [4, y + LINE];
      if (pen) {
        draw?.();
        pen.text(text, x + marked, y, { bold });
      }
      x += room;
    }
    const { scale, unit } = state;
    put(table.short(scale.low), 0);
    put(`${table.short(scale.high)}  ${unit}`, 96, () => pen.image(colours.ramp(scale), x - 4, y - 5, 94, 10));
    for (const { title, key } of table.fit.strips) {
      [x, y] = [4, y + LINE];
      put(title.slice(0, 30), 0, null, true);
      for (const [level, colour] of key) put(level.slice(0, 24), 14, () => pen.rect(x, y - 5, 10, 10, colour));
    }
    return y + LINE / 2 - top;
  }

  function paint(pen) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const key = Math.min(drawKey(null, width, 0), height / 3);
    pen.rect(0, 0, width, height, "#fff");
    state.view.draw(pen, width, height - key);
    drawKey(pen, width, height - key);
    return pen;
  }

  function draw(target = canvas, ratio = window.devicePixelRatio) {
    paint(pens.onCanvas(target, canvas.clientWidth, canvas.clientHeight, ratio));
  }

  function redraw() {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      draw();
    });
  }

  function download(name, blob) {
    const href = URL.createObjectURL(blob);
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10000);
  }

  function saveSvg() {
    const text = paint(pens.onSvg(canvas.clientWidth, canvas.clientHeight)).written();
    download("heatmap.svg", new Blob([text], { type: "image/svg+xml" }));
  }

  function savePng() {
    const large = document.createElement("canvas");
    draw(large, 3);
    large.toBlob((blob) => download("heatmap.png", blob));
  }

  function outline(pen, left, top, right, bottom) {
    if (bottom > top && right > left) pen.lines([[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]], "#000", 2);
  }

  return { canvas, state, draw, redraw, outline, download, saveSvg, savePng };
})();
