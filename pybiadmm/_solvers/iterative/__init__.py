"""What drives ADMM or the dual solver to a certificate: checks, warm starts and polishing."""
