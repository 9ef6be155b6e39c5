import os

# Under pandas 3, anndata before 0.13 writes text only if it is allowed to.
os.environ.setdefault("ANNDATA_ALLOW_WRITE_NULLABLE_STRINGS", "1")
