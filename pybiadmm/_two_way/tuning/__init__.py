"""Choosing the gammas, with one file for each criterion."""
