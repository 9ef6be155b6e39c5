"""Each axis's clusters: coordinates, neighbour weights, convex path, level.

`find.py` runs those stages. Nothing here knows of a fit.
"""
