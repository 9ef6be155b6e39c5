"""One file for each format that is more than delimited text."""
