"""Convex clustering of one axis: its path, and its certified solution at one gamma."""
