/* global table, heatmap, selection */
"use strict";

// Ties the page's inputs and the pointer to the heat map.
(() => {
  const { axes, fit } = table;
  const { canvas, state } = heatmap;
  const { element } = selection;
  const byId = (id) => document.getElementById(id);
  const scales = {};
  const pointers = new Map();
  let cells, moved, lastFound;

  function swatch(className, background) {
    const made = element("span", { className });
    made.style.background = background;
    return made;
  }

  function recolour() {
    const mode = byId("scale").value;
    const data = mode === "raw" ? table.values : table.perFeature();
    const scale = (scales[mode] ??= heatmap.scaleFor(data));
    cells = byId("show").value === "data" ? data : table.estimate(data);
    heatmap.show(cells, scale);
    const ramp = swatch("ramp", `linear-gradient(90deg, ${scale.ramp.map((c) => `rgb(${c})`)})`);
    const unit = mode === "raw" ? (scale.log ? ", on a log scale" : "") : " standard deviations";
    const keys = heatmap.strips.map(({ title, key }) =>
      element("span", {}, `${title}:`, ...key.flatMap(([level, colour]) => [swatch("swatch", colour), level])),
    );
    byId("legend").replaceChildren(element("span", {}, table.short(scale.low), ramp, table.short(scale.high) + unit), ...keys);
  }

  function select(block) {
    state.selected = block;
    selection.show(block);
    heatmap.redraw();
  }

  function cut(a, count) {
    table.cut(axes[a], count);
    byId(`cut${a}`).value = byId(`count${a}`).value = count;
    byId("recut").hidden = table.isFitted();
    byId("command").textContent = fit.command.replace(/(.*)\{rows\}(.*)\{columns\}/s, (_, head, middle) => head + axes[0].count + middle + axes[1].count);
    select(null);
    if (byId("show").value !== "data") recolour();
  }

  function find(next) {
    const wanted = byId("search").value.trim().toLowerCase();
    const hits = [];
    for (const [axis, own] of wanted ? axes.entries() : []) {
      own.names.forEach((name, place) => {
        const texts = [name, own.labels?.[place] ?? ""].map((text) => text.toLowerCase());
        if (texts.some((text) => text.includes(wanted))) hits.push({ axis, place, exact: texts.includes(wanted) });
      });
    }
    hits.sort((a, b) => b.exact - a.exact);
    lastFound = next ? (lastFound + 1) % (hits.length || 1) : 0;
    state.found = hits[lastFound];
    byId("status").textContent = wanted && "No sample or feature has that name.";
    heatmap.redraw();
    if (!state.found) return;
    const { axis, place } = state.found;
    heatmap.look(axis, place - 20, 41);
    heatmap.look(1 - axis, 0, Infinity);
    byId("status").textContent =
      `${table.called(axes[axis], place)} is in ${["sample", "feature"][axis]} cluster ` +
      `${axes[axis].cluster[place] + fit.first}. Match ${lastFound + 1} of ${hits.length}; Enter finds the next.`;
  }

  function hover(event) {
    const { places, inside } = heatmap.under(event);
    const tip = byId("tip");
    tip.hidden = !inside;
    if (!inside) return;
    const at = places.map(Math.floor);
    const k = table.bin(axes[0], at[0]) * axes[1].bins + table.bin(axes[1], at[1]);
    const lines = axes.map((axis, a) => `${table.called(axis, at[a])}, cluster ${axis.cluster[at[a]] + fit.first}`);
    lines.push(`${binned.length ? "mean of its bin" : "value"} ${table.short(table.values[k])}`);
    if (cells !== table.values) lines.push(`shown as ${table.short(cells[k])}`);
    tip.textContent = lines.join("\n");
    tip.style.left = `${Math.max(Math.min(event.offsetX + 14, canvas.clientWidth - tip.offsetWidth - 2), 0)}px`;
    tip.style.top = `${event.offsetY + 16}px`;
  }

  function zoom(a, place, factor) {
    const [from, to] = state.spans[a];
    const length = Math.max((to - from) * factor, 3);
    heatmap.look(a, place - ((place - from) / (to - from)) * length, length);
  }

  function drag(event) {
    const [before, now] = [pointers.get(event.pointerId), [event.clientY, event.clientX]];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    moved += Math.abs(now[0] - before[0]) + Math.abs(now[1] - before[1]);
    state.spans.forEach(([from, to], a) => {
      if (other) zoom(a, (from + to) / 2, apart(before) / apart(now));
      else heatmap.look(a, from - (now[a] - before[a]) / heatmap.perPlace(a), to - from);
    });
    pointers.set(event.pointerId, now);
  }

  canvas.addEventListener("wheel", (event) => {
    const { places, within } = heatmap.under(event);
    const factor = Math.exp(Math.sign(event.deltaY || event.deltaX) * 0.2);
    [event.shiftKey, event.altKey].forEach((held, a) => within[a] && !held && zoom(a, places[a], factor));
    if (within.some(Boolean)) event.preventDefault();
  });
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.clientY, event.clientX]);
    moved = 0;
  });
  canvas.addEventListener("pointermove", (event) => (pointers.has(event.pointerId) ? drag : hover)(event));
  canvas.addEventListener("pointerleave", () => (byId("tip").hidden = true));
  canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("click", (event) => {
    const { places, inside, tree, height } = heatmap.under(event);
    if (moved > 4) return;
    if (inside) select(places.map((place, a) => axes[a].cluster[Math.floor(place)]));
    else if (tree !== undefined) cut(tree, 1 + axes[tree].heights.filter((own) => own > height).length);
  });
  window.addEventListener("resize", heatmap.redraw);
  byId("show").onchange = byId("scale").onchange = recolour;
  byId("search").oninput = () => find(false);
  byId("search").onkeydown = (event) => event.key === "Enter" && find(true);
  byId("reset").onclick = () => {
    byId("search").value = "";
    find(false);
    axes.forEach((axis, a) => {
      heatmap.look(a, 0, Infinity);
      cut(a, axis.fitted);
    });
  };

  const binned = axes.flatMap((axis, a) => (axis.bins < axis.size ? `${axis.size.toLocaleString("en")} ${["samples", "features"][a]} in ${axis.bins.toLocaleString("en")} bins` : []));
  byId("binned").textContent = binned.length ? `The table is large, so neighbours are averaged: ${binned.join(", and ")}.` : "";
  byId("regrouped").hidden = axes.every((axis) => axis.isLevel);
  axes.forEach((axis, a) => {
    byId(`cut${a}`).max = axis.splits.length + 1;
    byId(`cut${a}`).oninput = (event) => cut(a, Number(event.target.value));
    cut(a, axis.fitted);
  });
  recolour();
})();
