"""The dual solver: block coordinate ascent over the edges of both axes."""
