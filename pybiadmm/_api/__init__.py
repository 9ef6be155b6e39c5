"""The entry points, which check their arguments and run the stages in order."""
