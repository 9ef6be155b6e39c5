/* global table, state, stage, heatmap */
"use strict";

// The inputs, the pointer and the keys change the state, and the inputs show it.
(() => {
  const { axes, fit } = table;
  const { now } = state;
  const { canvas } = stage;
  const byId = (id) => document.getElementById(id);
  const pointers = new Map();
  let moved;

  const where = (a, place) => `${["cluster", "module"][a]} ${table.titled(a, axes[a].cluster[place])}`;
  const cut = (a, count) => state.change({ counts: now.counts.map((own, b) => (a === b ? count : own)) });

  function status() {
    const found = state.found();
    if (!found) return now.query.trim() && "No sample or feature has that name.";
    const others = now.hits.length > 1 ? ` Match ${now.match + 1} of ${now.hits.length}; Enter finds the next.` : "";
    return `${table.called(axes[found.axis], found.place)} is in ${where(found.axis, found.place)}.${others}`;
  }

  state.onChange(() => {
    const level = table.level();
    for (const name of ["view", "scale", "show"]) byId(name).value = now[name];
    byId("level").value = level ? level.counts[0] : "free";
    byId("free").hidden = Boolean(level);
    byId("key-features").disabled = !level;
    byId("denoised").disabled = !level?.denoised;
    now.counts.forEach((count, a) => (byId(`cut${a}`).value = byId(`count${a}`).value = count));
    if (level) byId("count1").value = level.modules;
    if (byId("search").value !== now.query) byId("search").value = now.query;
    byId("status").textContent = status();
    byId("zoom-out").disabled = now.view !== "all" || now.spans.every(([from, to], a) => to - from >= axes[a].size);
  });

  function hover(event) {
    const { places, inside } = stage.view().under(event);
    const tip = byId("tip");
    tip.hidden = !inside;
    if (!inside) return;
    const at = places.map(Math.floor);
    const { raw, shown, binned } = stage.view().valuesAt(at);
    const lines = axes.map((axis, a) => `${table.called(axis, at[a])}, ${where(a, at[a])}`);
    lines.push(`${binned ? "mean of its bin" : "value"} ${table.short(raw)}`);
    if (shown !== null) lines.push(`shown as ${table.short(shown)}`);
    const drawn = ({ title }) => fit.strips.some((one) => one.title === title);
    const known = fit.metadata.filter(({ cells }) => cells[at[0]]).sort((a, b) => drawn(b) - drawn(a));
    lines.push(...known.slice(0, 8).map(({ title, cells }) => `${title}: ${cells[at[0]].slice(0, 60)}`));
    if (known.length > 8) lines.push(`and ${known.length - 8} more; click for all`);
    tip.textContent = lines.join("\n");
    tip.style.left = `${Math.max(Math.min(event.offsetX + 14, canvas.clientWidth - tip.offsetWidth - 2), 0)}px`;
    const below = event.offsetY + 16 + tip.offsetHeight < canvas.clientHeight;
    tip.style.top = `${below ? event.offsetY + 16 : event.offsetY - tip.offsetHeight - 8}px`;
  }

  // A span made `factor` times as long, about a place that stays where it is.
  function zoomed([from, to], factor, place = (from + to) / 2) {
    const length = Math.max((to - from) * factor, 3);
    const start = place - ((place - from) / (to - from)) * length;
    return [start, start + length];
  }

  const middleOf = ({ start, end }) => (start + end) / 2;

  // The chosen block, or the match, or else the middle of the view unless that is background.
  function focusOn(a) {
    if (now.selected) return middleOf(axes[a].clusters[now.selected[a]]);
    if (state.found()?.axis === a) return state.found().place + 0.5;
    const [from, to] = now.spans[a];
    const middle = (from + to) / 2;
    if (!a || !table.isBackground(axes[1].cluster[Math.floor(middle)])) return middle;
    const inModules = [];
    for (let j = Math.floor(from); j < to; j++) if (!table.isBackground(axes[1].cluster[j])) inModules.push(j);
    return inModules.length ? inModules[inModules.length >> 1] + 0.5 : middle;
  }

  // The buttons leave an axis whose names can be read.
  function zoomBy(factor) {
    const spans = now.spans.map((span, a) => {
      const middle = focusOn(a);
      const length = Math.max((span[1] - span[0]) * factor, Math.min(span[1] - span[0], 20));
      return [middle - length / 2, middle + length / 2];
    });
    state.change({ view: "all", spans });
  }

  function zoomAt(event, factor) {
    if (now.view !== "all") return;
    const { places, within } = heatmap.under(event);
    const held = [event.shiftKey, event.altKey];
    state.change({ spans: now.spans.map((span, a) => (within[a] && !held[a] ? zoomed(span, factor, places[a]) : span)) });
    if (within.some(Boolean)) event.preventDefault();
  }

  function drag(event) {
    const [before, here] = [pointers.get(event.pointerId), [event.clientY, event.clientX]];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    moved += Math.abs(here[0] - before[0]) + Math.abs(here[1] - before[1]);
    pointers.set(event.pointerId, here);
    if (now.view !== "all") return;
    const shifted = (span, a) => span.map((end) => end - (here[a] - before[a]) / heatmap.perPlace(a));
    state.change({ spans: now.spans.map((span, a) => (other ? zoomed(span, apart(before) / apart(here)) : shifted(span, a))) });
  }

  // The arrows move among the blocks as they are drawn. The first press takes the first block.
  function step(down, right) {
    const { across, modules } = stage.view().blocks();
    const orders = [axes[0].stretches.map(({ start }) => axes[0].cluster[start]), modules];
    const selected = orders.map((order, a) => {
      const at = now.selected ? order.indexOf(now.selected[a]) + (a === across ? right : down) : 0;
      return order[Math.min(Math.max(at, 0), order.length - 1)];
    });
    const spans = now.spans.map(([from, to], a) => {
      const block = axes[a].clusters[selected[a]];
      const inSight = (block.start >= from && block.end <= to) || (block.start <= from && block.end >= to);
      return inSight ? [from, to] : [middleOf(block) - (to - from) / 2, middleOf(block) + (to - from) / 2];
    });
    state.change({ selected, spans });
  }

  const KEYS = {
    ArrowUp: () => step(-1, 0),
    ArrowDown: () => step(1, 0),
    ArrowLeft: () => step(0, -1),
    ArrowRight: () => step(0, 1),
    Enter: () => step(0, 0),
    " ": () => step(0, 0),
    "+": () => zoomBy(0.4),
    "-": () => zoomBy(2.5),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key]();
  });
  document.addEventListener("keydown", (event) => event.key === "Escape" && byId("close")?.click());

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
  for (const name of ["pointerup", "pointercancel"]) canvas.addEventListener(name, (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("click", (event) => {
    const { places, inside, tree, height } = stage.view().under(event);
    if (moved > 4) return;
    if (inside) state.change({ selected: places.map((place, a) => axes[a].cluster[Math.floor(place)]) });
    else if (tree !== undefined) cut(tree, 1 + axes[tree].heights.filter((own) => own > height).length);
  });

  const on = (id, name, act) => byId(id).addEventListener(name, (event) => act(event.target.value, event));
  on("scale", "change", (scale) => state.change({ scale }));
  on("show", "change", (show) => state.change({ show }));
  on("view", "change", (view) => state.change({ view, chosenView: view, show: view !== "all" && now.show === "estimate" ? "data" : now.show }));
  on("level", "change", (count) => {
    const { counts } = fit.levels.find((one) => one.counts[0] === Number(count));
    state.change(table.level() ? { counts } : { counts, view: fit.opening.view });
  });
  on("search", "input", state.type);
  on("search", "keydown", (_, event) => event.key === "Enter" && state.next(event.shiftKey ? -1 : 1));
  on("reset", "click", state.reset);
  on("zoom-in", "click", () => zoomBy(0.4));
  on("zoom-out", "click", () => zoomBy(2.5));
  on("export-svg", "click", stage.saveSvg);
  on("export-png", "click", stage.savePng);
  axes.forEach((axis, a) => {
    byId(`cut${a}`).max = axis.splits.length + 1;
    on(`cut${a}`, "input", (count) => cut(a, Number(count)));
  });

  const binned = axes.flatMap((axis, a) => (axis.bins < axis.size ? `${table.counted(axis.size, ["sample", "feature"][a])} in ${table.counted(axis.bins, "bin")}` : []));
  byId("binned").textContent = binned.length ? `The table is large, so neighbours are averaged: ${binned.join(", and ")}.` : "";
  byId("level").prepend(...fit.levels.map(({ counts, title }) => new Option(title, counts[0])));
  // After Back, a browser puts former values into the inputs, without an event.
  window.addEventListener("pageshow", () => setTimeout(() => state.change({})));
  state.change({});
})();
