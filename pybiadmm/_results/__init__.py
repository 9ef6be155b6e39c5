"""What a call returns: the fit, the path, and their saved form."""
