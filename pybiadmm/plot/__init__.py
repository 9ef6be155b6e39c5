"""Figures. Each function returns a matplotlib Figure, to show, change or save."""

from ._heatmap import heatmap
from ._paths import dendrogram, snapshots, tuning

__all__ = ["dendrogram", "heatmap", "snapshots", "tuning"]
