"""The solver of problems whose clusters are surely fused, without iterations on the table."""
