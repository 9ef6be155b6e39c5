"""Find the hierarchy and the clusters of one axis at a time. Nothing here knows of a fit."""
