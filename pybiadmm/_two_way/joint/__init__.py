"""The joint fit: one two-way problem on the normalised table decides the clusters of both axes."""
