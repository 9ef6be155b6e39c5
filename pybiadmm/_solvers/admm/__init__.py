"""bi-ADMM and biC-ADMM, the paper's algorithms."""
