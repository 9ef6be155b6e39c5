/* global table */
/* exported state */
"use strict";

// All that the reader has chosen. Every part of the page is drawn from this, after each change.
const state = (() => {
  const { axes, fit } = table;
  const whole = () => axes.map((axis) => [0, axis.size]);
  const opening = () => ({ ...fit.opening, counts: fit.levels[0].counts, selected: null, query: "", hits: [], match: 0, spans: whole() });
  const now = opening();
  const painters = [];
  const isDrawn = (place) => Boolean(table.level()?.overview.bands.some((band) => band.features.includes(place)));

  // A match by id comes first, and then one by a whole name. Among those, markers and modules lead.
  function search(query) {
    const wanted = query.trim().toLowerCase();
    const markers = new Map(table.level()?.markers.map(([, place, auc]) => [place, Math.abs(auc - 0.5)]));
    const hits = [];
    for (const [axis, own] of wanted ? axes.entries() : []) {
      own.names.forEach((name, place) => {
        const terms = axis && fit.terms ? fit.terms[place].split(/\s*[\t;]\s*/) : [];
        const texts = [name, table.label(own, place), ...terms].map((text) => text.toLowerCase());
        if (texts.some((text) => text.includes(wanted))) {
          const has = (text) => text.split(/[\s,()]+|__/).includes(wanted);
          const exact = texts[0] === wanted ? 3 : texts.includes(wanted) || has(texts[1]) ? 2 : Number(texts.some(has));
          const weight = !axis ? 0 : markers.has(place) ? 3 + markers.get(place) : isDrawn(place) + !table.isBackground(own.cluster[place]);
          hits.push({ axis, place, exact, weight });
        }
      });
    }
    return hits.sort((a, b) => b.exact - a.exact || b.weight - a.weight);
  }

  function within(axis, [from, to]) {
    const length = Math.min(Math.max(to - from, 3), axis.size);
    const start = Math.min(Math.max(from, 0), axis.size - length);
    return [start, start + length];
  }

  // Drop what does not exist for the clusters that are shown.
  function settle() {
    axes.forEach((axis, a) => table.cut(axis, now.counts[a]));
    const level = table.level();
    if (now.show === "denoised" && !level?.denoised) now.show = "data";
    if (!level || now.show === "estimate") now.view = "all";
    now.spans = now.spans.map((span, a) => within(axes[a], span));
  }

  function change(changes) {
    if (changes.counts) now.selected = null;
    Object.assign(now, changes);
    settle();
    // Another level has other key features, and the feature that was found must stay in sight.
    const found = now.hits[now.match];
    if (changes.counts && found?.axis && !isDrawn(found.place)) now.view = "all";
    painters.forEach((paint) => paint());
  }

  // Show a match of the search. A feature that the key figure lacks is shown among all.
  function find(query, match) {
    const hits = query === now.query ? now.hits : search(query);
    const changes = { query, hits, match: (match + hits.length) % (hits.length || 1), selected: null, spans: whole() };
    const hit = hits[changes.match];
    if (hit) changes.spans[hit.axis] = [hit.place - 20, hit.place + 21];
    change({ ...changes, view: !hit?.axis || isDrawn(hit.place) ? now.view : "all" });
  }

  // The view that a search left is taken up again, once the match is in it or the box is empty.
  function type(query) {
    const view = now.query ? now.chosenView : now.view;
    Object.assign(now, { view, chosenView: view });
    find(query, 0);
  }

  settle();
  return {
    now,
    change,
    type,
    next: (step) => find(now.query, now.match + step),
    found: () => now.hits[now.match],
    reset: () => change(opening()),
    onChange: (paint) => painters.push(paint),
  };
})();
