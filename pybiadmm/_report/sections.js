/* global table, state, colours, pens, parts */
"use strict";

// The summary and the sections below the figure, which are those of the level that is shown.
(() => {
  const { axes, fit } = table;
  const { element } = parts;
  const byId = (id) => document.getElementById(id);
  const [findings, sections] = [byId("findings"), byId("sections")];
  const [ROW, NAMES, NAMED] = [13, 230, 60];
  let drawn;

  // The opening level is in the page itself, and the others, with the free cut, in templates.
  const opening = [findings, sections].map((node) => [...node.cloneNode(true).childNodes]);
  function nodesOf(index) {
    if (index === 0) return opening.map((nodes) => nodes.map((node) => node.cloneNode(true)));
    const copy = byId(`level-${index < 0 ? "free" : index}`).content.cloneNode(true);
    return [...copy.children].map((node) => [...node.childNodes]);
  }

  function drawBicluster(canvas, one) {
    const members = new Set(one.samples);
    const samples = [...one.samples, ...Array.from(axes[0].names.keys()).filter((i) => !members.has(i))];
    const width = Math.min(canvas.parentNode.clientWidth, 1000);
    const length = Math.max(width - NAMES, 60);
    const hasNames = samples.length <= length / 10;
    const bottom = parts.barsHeight + ROW * one.labels.length;
    const foot = bottom + (hasNames ? parts.tickRoom(axes[0]) : 2);
    const height = foot + parts.key(null, width, 0, fit.shadings.features, fit.unit);
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    const pen = pens.onCanvas(canvas, width, height, window.devicePixelRatio);
    const edges = [...samples.keys()].filter((k) => !k || axes[0].cluster[samples[k]] !== axes[0].cluster[samples[k - 1]]);
    const cells = table.numbers(one.values);
    parts.sampleBars(pen, samples, 2, 0, length, [...edges, samples.length], false);
    pen.image(colours.ofCells(cells, cells.length / one.labels.length, fit.shadings.features), 2, parts.barsHeight, length, bottom - parts.barsHeight);
    parts.outline(pen, 2, parts.barsHeight, 2 + (members.size / samples.length) * length, bottom);
    one.labels.forEach((label, row) => pen.text(label, length + 8, parts.barsHeight + ROW * (row + 0.5), { size: 10 }));
    if (hasNames) samples.forEach((i, k) => pen.text(parts.tick(axes[0], i), 2 + ((k + 0.5) / samples.length) * length, bottom + 4, { turned: true, size: 10 }));
    parts.key(pen, width, foot, fit.shadings.features, fit.unit);
  }

  function names(title, a, places) {
    const all = places.map((place) => table.called(axes[a], place));
    const line = (shown) => element("p", {}, element("strong", {}, `${title}: `), shown.join(", "));
    const short = line(all.slice(0, NAMED));
    const more = element("button", { type: "button", onclick: () => short.replaceWith(line(all)) }, `Show all ${all.length.toLocaleString("en")}`);
    if (all.length > NAMED) short.append(" ", more);
    return short;
  }

  function fillBicluster(item) {
    const one = fit.biclusters[item.dataset.set][item.dataset.index];
    const inside = axes[0].clusters.map((_, k) => one.samples.filter((i) => axes[0].cluster[i] === k).length);
    const spread = inside.flatMap((count, k) => (count ? [`${table.tag(0, k)} (${count} of ${table.members(0, k).length})`] : []));
    const canvas = element("canvas", { role: "img", ariaLabel: "z-scores, with the members on the left" });
    item.append(
      canvas,
      element("p", {}, ...parts.saveButtons(`B${Number(item.dataset.index) + fit.first}`, {
        samples: () => parts.sampleLines(one.samples),
        features: () => [["feature", "label", "module"], ...one.features.map(parts.featureLine)],
      })),
      element("p", {}, element("strong", {}, "Sample clusters: "), spread.join(", ")),
      ...(fit.metadata.length ? [element("strong", {}, "Metadata of the members:"), parts.metadataOf(one.samples)] : []),
      names("Samples", 0, one.samples),
      names("Features", 1, one.features),
    );
    drawBicluster(canvas, one);
  }

  async function copyMethods({ target }) {
    const text = byId("methods-text");
    try {
      await navigator.clipboard.writeText(text.innerText);
      target.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(text);
      target.textContent = document.execCommand("copy") ? "Copied" : "Selected; press Ctrl+C";
    }
  }

  function link(section) {
    const made = element("a", { onclick: () => (section.open = true) }, section.dataset.link);
    made.setAttribute("href", `#${section.id}`);
    return made;
  }

  sections.addEventListener("toggle", ({ target }) => target.open && target.dataset.set && !target.querySelector("canvas") && fillBicluster(target), true);
  sections.addEventListener("click", (event) => event.target.id === "copy" && copyMethods(event));

  state.onChange(() => {
    if (drawn === state.now.counts.join()) return;
    drawn = state.now.counts.join();
    const open = [...sections.children].filter((section) => section.open).map((section) => section.id);
    const [summary, below] = nodesOf(fit.levels.indexOf(table.level()));
    findings.replaceChildren(...summary);
    sections.replaceChildren(...below);
    for (const section of sections.children) section.open = open.includes(section.id);
    byId("links").replaceChildren(...[...sections.children].map(link));
  });
})();
