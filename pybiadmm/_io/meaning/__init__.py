"""Decide which rows and columns are samples, features, annotations or nothing."""
