/* global table, stage, heatmap, overview, selection */
"use strict";

// Ties the page's inputs and the pointer to the heat map.
(() => {
  const { axes, fit } = table;
  const { canvas, state } = stage;
  const { spans } = heatmap.state;
  const byId = (id) => document.getElementById(id);
  const pointers = new Map();
  let moved, lastFound;

  // The key features are those of the fitted cut, as data or denoised. All else needs the whole table.
  function refresh(wanted = byId("view").value) {
    const [mode, what] = [byId("scale").value, byId("show").value];
    byId("view").value = wanted;
    state.view = wanted === "all" ? heatmap : overview;
    state.scale = state.view.show(mode, what);
    state.unit = mode === "raw" ? `values as fitted${state.scale.log ? ", on a log scale" : ""}` : fit.overview.unit;
    if (what === "denoised") state.unit = `denoised ${state.unit}`;
    stage.draw();
  }

  function select(block) {
    state.selected = block;
    selection.show(block);
    stage.redraw();
  }

  function cut(a, count) {
    table.cut(axes[a], count);
    byId(`cut${a}`).value = byId(`count${a}`).value = count;
    if (!a) byId("level").value = count;
    byId("recut").hidden = table.isFitted();
    byId("command").textContent = fit.command.replace(/(.*)\{rows\}(.*)\{columns\}/s, (_, head, middle) => head + axes[0].count + middle + axes[1].count);
    select(null);
    byId("denoised").disabled = !fit.denoised || !table.isFitted();
    const stale = byId("show").value === "denoised" && !table.isFitted();
    if (stale) byId("show").value = "data";
    if (state.view && (!table.isFitted() && state.view !== heatmap || stale || byId("show").value === "estimate")) refresh("all");
  }

  const where = (a, place) => `${["cluster", "module"][a]} ${table.titled(a, axes[a].cluster[place])}`;

  function find(next) {
    const wanted = byId("search").value.trim().toLowerCase();
    const hits = [];
    for (const [axis, own] of wanted ? axes.entries() : []) {
      own.names.forEach((name, place) => {
        const terms = axis && fit.terms ? fit.terms[place].split(/\s*[\t;]\s*/) : [];
        const texts = [name, own.labels?.[place] ?? "", ...terms].map((text) => text.toLowerCase());
        if (texts.some((text) => text.includes(wanted))) {
          const words = texts.flatMap((text) => text.split(/[\s,()]+/));
          hits.push({ axis, place, exact: 2 * texts.includes(wanted) + words.includes(wanted) });
        }
      });
    }
    hits.sort((a, b) => b.exact - a.exact);
    lastFound = next ? (lastFound + 1) % (hits.length || 1) : 0;
    state.found = hits[lastFound];
    byId("status").textContent = wanted && "No sample or feature has that name.";
    stage.redraw();
    if (!state.found) return;
    const { axis, place } = state.found;
    if (axis && !overview.has(place) && state.view !== heatmap) refresh("all");
    heatmap.look(axis, place - 20, 41);
    heatmap.look(1 - axis, 0, Infinity);
    byId("status").textContent =
      `${table.called(axes[axis], place)} is in ${where(axis, place)}. Match ${lastFound + 1} of ${hits.length}; Enter finds the next.`;
  }

  function hover(event) {
    const { places, inside } = state.view.under(event);
    const tip = byId("tip");
    tip.hidden = !inside;
    if (!inside) return;
    const at = places.map(Math.floor);
    const { raw, shown, binned } = state.view.valuesAt(at);
    const lines = axes.map((axis, a) => `${table.called(axis, at[a])}, ${where(a, at[a])}`);
    lines.push(`${binned ? "mean of its bin" : "value"} ${table.short(raw)}`);
    if (shown !== null) lines.push(`shown as ${table.short(shown)}`);
    const drawn = ({ title }) => fit.strips.some((one) => one.title === title);
    const known = fit.metadata.filter(({ cells }) => cells[at[0]]).sort((a, b) => drawn(b) - drawn(a));
    lines.push(...known.slice(0, 8).map(({ title, cells }) => `${title}: ${cells[at[0]].slice(0, 60)}`));
    tip.textContent = lines.join("\n");
    tip.style.left = `${Math.max(Math.min(event.offsetX + 14, canvas.clientWidth - tip.offsetWidth - 2), 0)}px`;
    const below = event.offsetY + 16 + tip.offsetHeight < canvas.clientHeight;
    tip.style.top = `${below ? event.offsetY + 16 : event.offsetY - tip.offsetHeight - 8}px`;
  }

  function zoom(a, place, factor) {
    const [from, to] = spans[a];
    const length = Math.max((to - from) * factor, 3);
    heatmap.look(a, place - ((place - from) / (to - from)) * length, length);
  }

  function drag(event) {
    const [before, now] = [pointers.get(event.pointerId), [event.clientY, event.clientX]];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    moved += Math.abs(now[0] - before[0]) + Math.abs(now[1] - before[1]);
    if (state.view !== heatmap) return;
    spans.forEach(([from, to], a) => {
      if (other) zoom(a, (from + to) / 2, apart(before) / apart(now));
      else heatmap.look(a, from - (now[a] - before[a]) / heatmap.perPlace(a), to - from);
    });
    pointers.set(event.pointerId, now);
  }

  function zoomAt(event, factor) {
    if (state.view !== heatmap) return;
    const { places, within } = heatmap.under(event);
    [event.shiftKey, event.altKey].forEach((held, a) => within[a] && !held && zoom(a, places[a], factor));
    if (within.some(Boolean)) event.preventDefault();
  }

  // The wheel alone is left to scroll the page.
  canvas.addEventListener("wheel", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) zoomAt(event, Math.exp(Math.sign(event.deltaY || event.deltaX) * 0.2));
  });
  canvas.addEventListener("dblclick", (event) => zoomAt(event, 0.4));
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.clientY, event.clientX]);
    moved = 0;
  });
  canvas.addEventListener("pointermove", (event) => (pointers.has(event.pointerId) ? drag : hover)(event));
  canvas.addEventListener("pointerleave", () => (byId("tip").hidden = true));
  canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("click", (event) => {
    const { places, inside, tree, height } = state.view.under(event);
    if (moved > 4) return;
    if (inside) select(places.map((place, a) => axes[a].cluster[Math.floor(place)]));
    else if (tree !== undefined) cut(tree, 1 + axes[tree].heights.filter((own) => own > height).length);
  });
  window.addEventListener("resize", stage.redraw);
  byId("scale").onchange = () => refresh();
  byId("show").onchange = ({ target: { value } }) => refresh(value === "estimate" ? "all" : undefined);
  byId("view").onchange = ({ target: { value } }) => {
    if (value !== "all") {
      if (byId("show").value === "estimate") byId("show").value = "data";
      axes.forEach((axis, a) => axis.count !== axis.fitted && cut(a, axis.fitted));
    }
    refresh(value);
  };
  byId("export-svg").onclick = stage.saveSvg;
  byId("export-png").onclick = stage.savePng;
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
  byId("offered").hidden = fit.levels.length < 2;
  byId("level").append(...fit.levels.map(([count, title]) => new Option(title, count)));
  byId("level").onchange = ({ target: { value } }) => {
    cut(0, Number(value));
    if (table.isFitted()) refresh(fit.opening[0]);
  };
  byId("regrouped").hidden = axes.every((axis) => axis.isLevel);
  axes.forEach((axis, a) => {
    byId(`cut${a}`).max = axis.splits.length + 1;
    byId(`cut${a}`).oninput = (event) => cut(a, Number(event.target.value));
    cut(a, axis.fitted);
  });
  byId("scale").value = fit.opening[1];
  byId("show").value = fit.denoised ? fit.opening[2] : "data";
  refresh(fit.opening[0]);
})();
