/* global table, state, parts */
"use strict";

// The panel beside the figure: the chosen block, or else the feature that was found.
(() => {
  const { axes, fit } = table;
  const { now } = state;
  const { element } = parts;
  const panel = document.getElementById("selection");
  const SHOWN = 16;
  const EFFECT = "Cohen's d against all other samples, in standard deviations";
  let drawn;

  const part = (title, ...body) => element("div", {}, element("h3", {}, title), ...body);
  const note = (text) => element("p", { className: "quiet" }, text);

  function grid(header, lines) {
    const row = (tag) => (cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, typeof cell === "number" ? table.short(cell) : cell)));
    return element("table", {}, row("th")(header), ...lines.map(row("td")));
  }

  function described({ title, numeric, cells }, samples) {
    const present = samples.map((i) => cells[i]).filter(Boolean);
    if (numeric) {
      const sorted = present.map(Number).sort((a, b) => a - b);
      const middle = (sorted.length - 1) / 2;
      return `${title}: median ${table.short((sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2)}`;
    }
    const counts = new Map();
    present.forEach((cell) => counts.set(cell, (counts.get(cell) ?? 0) + 1));
    const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, 5);
    return `${title}: ${commonest.map(([level, count]) => `${level} (${count})`).join(", ")}`;
  }

  function listed(a, places) {
    const rest = places.length > SHOWN ? ` and ${places.length - SHOWN} more` : "";
    const names = places.slice(0, SHOWN).map((place) => table.called(axes[a], place));
    return part(table.counted(places.length, ["sample", "feature"][a]), names.join(", ") + rest);
  }

  function ofBlock([cluster, module]) {
    const [samples, features] = [table.members(0, cluster), table.members(1, module)];
    const level = table.level();
    const effects = new Map(features.map((j) => [j, table.statistics(cluster, j)?.effect ?? NaN]));
    features.sort((i, j) => Math.abs(effects.get(j) || 0) - Math.abs(effects.get(i) || 0));
    const tag = table.tag(0, cluster);
    const more = level?.statistics && axes[0].count > 1 ? (j) => [effects.get(j), `${tag}: ${EFFECT}`] : null;
    const buttons = parts.saveButtons(`block-${tag}-${table.tag(1, module)}`, {
      samples: () => parts.sampleLines(samples),
      features: () => [["feature", "label", "module", ...(more ? ["effect", "effect_scale"] : [])], ...features.map((j) => [...parts.featureLine(j), ...(more?.(j) ?? [])])],
    });
    const markers = (level?.markers ?? []).filter(([own]) => own === cluster).map(([, j, auc, d]) => [table.called(axes[1], j), d ?? NaN, auc ?? NaN]);
    const about = fit.metadata.map((one) => element("li", {}, described(one, samples)));
    return [
      `Cluster ${tag}, module ${table.titled(1, module)}`,
      ...buttons,
      listed(0, samples),
      listed(1, features),
      ...(markers.length ? [part(`Markers of ${tag}`, grid(["feature", "effect", "AUC"], markers), note(`The effect is ${EFFECT}. AUC is the chance that a member is the higher.`))] : []),
      ...(about.length ? [part("Metadata", element("ul", {}, ...about))] : []),
    ];
  }

  // A dot for each sample of a cluster, at its z-score.
  function dots(cluster, place) {
    const [scores, { low, high }] = [table.data("features"), fit.shadings.features];
    const samples = table.members(0, cluster);
    const marks = samples.filter((_, k) => k % Math.ceil(samples.length / 60) === 0).flatMap((i) => {
      const z = scores[table.bin(axes[0], i) * axes[1].bins + place];
      const dot = element("i", {});
      dot.style.left = `${(100 * (Math.min(Math.max(z, low), high) - low)) / (high - low)}%`;
      return Number.isNaN(z) ? [] : [dot];
    });
    return element("span", { className: "dots" }, ...marks);
  }

  function ofFeature(place) {
    const plotted = axes.every((axis) => axis.bins === axis.size);
    const known = table.statistics(0, place);
    const lines = axes[0].clusters.map((_, k) => {
      const { mean, normalised, effect } = table.statistics(k, place) ?? {};
      return [table.tag(0, k), ...(known ? [mean, normalised, axes[0].count > 1 ? effect : ""] : []), ...(plotted ? [dots(k, place)] : [])];
    });
    const header = ["cluster", ...(known ? ["mean", "normalised", "effect"] : []), ...(plotted ? ["z-scores"] : [])];
    const lacking = table.level() ? "To stay small, this page has no means for this feature." : "Means and effects are given only at the offered levels.";
    return [
      table.called(axes[1], place),
      element("p", {}, `It is in module ${table.titled(1, axes[1].cluster[place])}.`),
      ...(header.length > 1 ? [grid(header, lines)] : []),
      note(known ? `The mean is of the ${fit.rawUnit}, and the normalised mean of ${fit.scaleName}. The effect is ${EFFECT}.` : lacking),
    ];
  }

  function close() {
    if (now.selected) state.change({ selected: null });
    else state.type("");
    document.getElementById("canvas").focus({ preventScroll: true });
  }

  state.onChange(() => {
    const found = state.found()?.axis === 1 ? state.found().place : null;
    const wanted = JSON.stringify([now.counts, now.selected, found]);
    if (wanted === drawn) return;
    drawn = wanted;
    panel.hidden = !now.selected && found === null;
    if (panel.hidden) return panel.replaceChildren();
    const [title, ...body] = now.selected ? ofBlock(now.selected) : ofFeature(found);
    panel.replaceChildren(element("button", { id: "close", type: "button", onclick: close }, "Close"), element("h2", {}, title), ...body);
    panel.parentNode.scrollTop = 0;
  });
})();
