/* global table, state, pens, parts, heatmap, overview */
/* exported stage */
"use strict";

// The canvas, which shows one view between its title and its key, and saves what it shows.
const stage = (() => {
  const { fit } = table;
  const { now } = state;
  const canvas = document.getElementById("canvas");
  const [HEAD, LEAST] = [36, 380];
  const view = () => (now.view === "all" ? heatmap : overview);
  let prepared, scale, waiting;

  function unit() {
    const kind = now.show === "estimate" ? (table.hasEstimate(now.scale) ? "estimate of the " : "block means of the ") : now.show === "denoised" ? "denoised " : "";
    return kind + (now.scale === "raw" ? fit.rawUnit : fit.unit);
  }

  function headings() {
    const level = table.level();
    if (!level) return [`A free cut into ${table.counted(now.counts[0], "sample cluster")} and ${table.counted(now.counts[1], "feature group")}`, "All features"];
    return [level.overview.title, now.view === "all" ? "All features" : level.overview.subtitle];
  }

  // The figure fits the window if it can. The key is never cut short for that.
  function size() {
    const width = canvas.clientWidth;
    const key = parts.key(null, width, 0, scale, unit());
    const room = window.innerHeight - (canvas.getBoundingClientRect().top + window.scrollY) - 6;
    return { width, key, height: Math.round(Math.max(room, HEAD + LEAST + key)) };
  }

  function paint(penOn, saved) {
    const wanted = [now.view, now.scale, now.show, ...now.counts].join();
    if (prepared !== wanted) [prepared, scale] = [wanted, view().prepare()];
    const { width, height, key } = size();
    const pen = penOn(width, height);
    const [title, subtitle] = headings();
    pen.rect(0, 0, width, height, "#fff");
    pen.text(title, 4, 10, { bold: true, size: Math.min(13, (13 * (width - 8)) / pens.width(title, 13, true)) });
    pen.text(saved ? [document.title, subtitle].filter(Boolean).join(". ") : subtitle, 4, 26, { colour: "#5a6475" });
    view().draw(pen, width, HEAD, height - key);
    parts.key(pen, width, height - key, scale, unit());
    return pen;
  }

  function draw() {
    waiting = false;
    paint((width, height) => {
      canvas.style.height = `${height}px`;
      return pens.onCanvas(canvas, width, height, window.devicePixelRatio);
    });
  }

  // Dragging and zooming change the state faster than it can be drawn. Other changes show at once.
  function redraw() {
    if (prepared !== [now.view, now.scale, now.show, ...now.counts].join()) return draw();
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  const saveSvg = () => parts.download("heatmap.svg", new Blob([paint(pens.onSvg, true).written()], { type: "image/svg+xml" }));

  function savePng() {
    const large = document.createElement("canvas");
    paint((width, height) => pens.onCanvas(large, width, height, 3), true);
    large.toBlob((blob) => parts.download("heatmap.png", blob));
  }

  state.onChange(redraw);
  window.addEventListener("resize", redraw);
  return { canvas, view, saveSvg, savePng };
})();
