"""The state that the iterative solvers update, and the certificate that is read from it."""
