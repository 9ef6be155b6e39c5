import os
import sys

# Under pandas 3, anndata before 0.13 writes text only if it is allowed to.
os.environ.setdefault("ANNDATA_ALLOW_WRITE_NULLABLE_STRINGS", "1")

# Under Wine, zarr's threads can deadlock when several open files at once.
if sys.platform == "win32":
    os.environ.setdefault("ZARR_THREADING__MAX_WORKERS", "1")
