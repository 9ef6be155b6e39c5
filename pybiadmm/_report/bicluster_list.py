"""The page's list of local biclusters, each of which opens on its picture."""

from __future__ import annotations

import base64
import io
from html import escape
from typing import Any

import numpy as np
from PIL import Image

from .._display.bicluster_pictures import DERIVED, Picture, pictures
from .._display.content import Content
from .._display.overview import LIMIT
from .payload import binned

_LISTED, _FEATURES, _ACROSS, _NAMES = 60, 20, 600, 60
_RAMP = bytes.fromhex("053061 2166ac 92c5de f7f7f7 f4a582 b2182b 67001f")


def _png(values: np.ndarray) -> str:
    (p, n), stops = values.shape, np.array(list(_RAMP)).reshape(-1, 3)
    values = binned(values.T, [np.arange(n), np.arange(p)], (min(n, _ACROSS), p)).T
    places = np.linspace(-LIMIT, LIMIT, len(stops))
    colours = np.stack([np.interp(values, places, channel) for channel in stops.T], axis=2)
    Image.fromarray(np.nan_to_num(colours, nan=184).astype(np.uint8)).save(
        stream := io.BytesIO(), "PNG"
    )
    return base64.b64encode(stream.getvalue()).decode()


def _named(names: list[str], count: int) -> str:
    return escape(", ".join(names) + f" and {count - len(names):,} more" * (count > len(names)))


def _item(content: Content, one: Picture, row: Any, first: int) -> str:
    (samples, features), members = content.axes, content.local()[row.bicluster].features
    inside, sizes = (np.bincount(labels) for labels in (one.clusters[: one.size], one.clusters))
    spread = [f"C{k + first} ({inside[k]} of {sizes[k]})" for k in np.argsort(-inside) if inside[k]]
    facts = [
        f"effect {row.effect:.1f}",
        "across the sample clusters" * row.across_clusters,
        row.metadata and f"goes with {row.metadata}",
        row.sets and f"holds {row.sets}",
    ]
    lists = {
        "Sample clusters": _named(spread[:_NAMES], len(spread)),
        "Samples": _named(
            [samples.names[i] for i in one.samples[: min(one.size, _NAMES)]], one.size
        ),
        "Features": _named([features.labels[j] for j in members[:_NAMES]], len(members)),
    }
    return (
        f'<details class="bicluster"><summary>{escape(one.title)} '
        f"<span>{escape(', '.join(filter(None, facts)))}</span></summary>"
        f'<figure><div role="img" aria-label="z-scores, with the members on the left" '
        f'style="background-image:url(data:image/png;base64,{_png(one.values)})">'
        f'<b style="width:{one.size / len(one.samples):.2%}"></b></div>'
        f"<ol>{''.join(f'<li>{escape(label)}</li>' for label in one.labels)}</ol></figure>"
        + "".join(f"<p><strong>{title}:</strong> {text}</p>" for title, text in lists.items())
        + "</details>"
    )


def section(content: Content, described: Any, first: int) -> str:
    shown = pictures(content, _LISTED, _FEATURES, first)
    items = (
        _item(content, *pair, first) for pair in zip(shown, described.itertuples(), strict=False)
    )
    some = f" These are the strongest {len(shown)} of {len(described)}." * (
        len(described) > _LISTED
    )
    return (
        f"<p>{escape(DERIVED)} They may overlap. Click one to see it, with its members boxed. "
        f"Metadata are tested as if samples were independent.{some}</p>{''.join(items)}"
    )
