"""A fit as plain data, for the figures and the report to present."""
