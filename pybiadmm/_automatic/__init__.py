"""The automatic route: each axis's clusters from its own convex path. Start at `pipeline.py`."""
