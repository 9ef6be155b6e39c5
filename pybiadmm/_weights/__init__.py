"""Fusion weights: which rows, and which columns, are drawn together and how hard."""
