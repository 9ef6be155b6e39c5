"""From what the caller passed to the matrix that is fitted: checks, transforms, missing entries."""
