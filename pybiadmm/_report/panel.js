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
    return [
      `Cluster ${tag}, module ${table.titled(1, module)}`,
      ...buttons,
      listed(0, samples),
      listed(1, features),
      ...(markers.length ? [part(`Leading markers of ${tag}`, grid(["feature", "effect", "AUC"], markers), note(`The effect is ${EFFECT}. AUC is the chance that a member is the higher.`))] : []),
      ...(fit.metadata.length ? [part("Metadata", parts.metadataOf(samples))] : []),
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
    const others = now.hits.length > 1 ? ` It is match ${now.match + 1} of ${now.hits.length}, which are listed below.` : "";
    return [
      table.called(axes[1], place),
      element("p", {}, `It is in module ${table.titled(1, axes[1].cluster[place])}.${others}`),
      ...(header.length > 1 ? [grid(header, lines)] : []),
      note(known ? `The mean is of the ${fit.rawUnit}, and the normalised mean of ${fit.scaleName}. The effect is ${EFFECT}.` : lacking),
    ];
  }

  // The other matches of a search, each of which a click opens.
  function matches() {
    if (now.hits.length < 2) return [];
    const listed = now.hits.slice(0, SHOWN).map(({ axis, place }, k) => {
      const open = element("button", { type: "button", disabled: k === now.match, onclick: () => state.next(k - now.match) }, table.called(axes[axis], place));
      return element("li", {}, open, ` in ${table.titled(axis, axes[axis].cluster[place])}`);
    });
    const rest = now.hits.length > SHOWN ? [note(`These are the first ${SHOWN}. Enter in the search box goes through all.`)] : [];
    return [part(`${now.hits.length.toLocaleString("en")} matches, with markers and members of modules first`, element("ul", { id: "matches" }, ...listed), ...rest)];
  }

  function close() {
    if (now.selected) state.change({ selected: null });
    else state.type("");
    document.getElementById("canvas").focus({ preventScroll: true });
  }

  state.onChange(() => {
    const found = state.found()?.axis === 1 ? state.found().place : null;
    const wanted = JSON.stringify([now.counts, now.selected, found, now.hits.length]);
    if (wanted === drawn) return;
    drawn = wanted;
    panel.hidden = !now.selected && found === null;
    if (panel.hidden) return panel.replaceChildren();
    const [title, ...body] = now.selected ? ofBlock(now.selected) : [...ofFeature(found), ...matches()];
    panel.replaceChildren(element("button", { id: "close", type: "button", onclick: close }, "Close"), element("h2", {}, title), ...body);
    panel.parentNode.scrollTop = 0;
  });
})();
