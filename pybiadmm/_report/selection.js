/* global table, stage */
/* exported selection */
"use strict";

// Lists one block's members, markers and metadata, and saves them.
const selection = (() => {
  const { axes, fit } = table;
  const panel = document.getElementById("selection");
  const SHOWN = 16;

  // Strings become text nodes, so users' names are never read as markup.
  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function save(name, lines) {
    const inert = (cell) => (typeof cell === "string" && /^\s*[=+\-@]|^[\t\r]/.test(cell) ? `'${cell}` : cell);
    const quoted = (cell) => `"${String(inert(cell)).replaceAll('"', '""')}"`;
    const text = lines.map((cells) => `${cells.map(quoted).join(",")}\n`).join("");
    stage.download(name, new Blob(["\ufeff", text], { type: "text/csv" }));
  }

  // Cohen's d of each feature, between one sample cluster and the rest.
  function effects(cluster) {
    const [a, b] = [true, false].map((own) => table.moments((i) => (axes[0].ofBin[i] === cluster) === own));
    return a.means.map((mean, j) => {
      const pooled = Math.sqrt((a.squares[j] + b.squares[j]) / (a.counts[j] + b.counts[j] - 2));
      return a.counts[j] && b.counts[j] ? (mean - b.means[j]) / pooled || 0 : 0;
    });
  }

  function markers(cluster, effect) {
    if (axes[0].count === axes[0].fitted) {
      return fit.markers.filter(([own]) => own === cluster).map(([, j, auc, d]) => `${table.called(axes[1], j)}: AUC ${auc}, effect ${d}`);
    }
    const ranked = Array.from(axes[1].names.keys()).sort((i, j) => effect(j) - effect(i));
    return ranked.slice(0, 10).map((j) => `${table.called(axes[1], j)}: effect ${table.short(effect(j))}`);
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

  const part = (title, body) => element("div", {}, element("h3", {}, title), body);
  const list = (lines) => element("ul", {}, ...lines.map((line) => element("li", {}, line)));

  function members(a, places) {
    const names = places.slice(0, SHOWN).map((place) => table.called(axes[a], place));
    const rest = places.length > SHOWN ? ` and ${places.length - SHOWN} more` : "";
    return part(`${places.length} ${["samples", "features"][a]}`, names.join(", ") + rest);
  }

  function show(block) {
    panel.hidden = !block;
    if (!block) return;
    const [samples, features] = block.map((k, a) => {
      const { start, end } = axes[a].clusters[k];
      return Array.from({ length: end - start }, (_, i) => start + i);
    });
    const byBin = effects(block[0]);
    const effect = (j) => byBin[table.bin(axes[1], j)];
    features.sort((i, j) => Math.abs(effect(j)) - Math.abs(effect(i)));
    const [row, column] = block.map((k) => k + fit.first);
    const files = {
      samples: () => [
        ["sample", "cluster", ...fit.metadata.map((one) => one.title)],
        ...samples.map((i) => [axes[0].names[i], row, ...fit.metadata.map((one) => (one.numeric && one.cells[i] ? Number(one.cells[i]) : one.cells[i]))]),
      ],
      features: () => [
        ["feature", "label", "cluster", "effect"],
        ...features.map((j) => [axes[1].names[j], (axes[1].labels ?? axes[1].names)[j], column, effect(j)]),
      ],
    };
    const buttons = Object.entries(files).map(([kind, lines]) => {
      const onclick = () => save(`block-${row}-${column}-${kind}.csv`, lines());
      return element("button", { id: `save-${kind}`, type: "button", onclick }, `Download ${kind}`);
    });
    const parts = [members(0, samples), members(1, features)];
    if (axes[0].count > 1) parts.push(part(`Markers of ${table.tag(0, block[0])}`, list(markers(block[0], effect))));
    if (fit.metadata.length) parts.push(part("Metadata", list(fit.metadata.map((one) => described(one, samples)))));
    panel.replaceChildren(
      element("h2", {}, `Cluster ${table.tag(0, block[0])}, module ${table.titled(1, block[1])}`),
      ...buttons,
      element("div", { className: "columns" }, ...parts),
    );
    panel.parentNode.scrollTop = 0;
  }

  return { show };
})();
