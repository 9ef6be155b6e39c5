"""Readers for the tables that users have, with one file for each format."""
