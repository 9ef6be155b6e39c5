import asyncio
import os
import sys

# Under pandas 3, anndata before 0.13 writes text only if it is allowed to.
os.environ.setdefault("ANNDATA_ALLOW_WRITE_NULLABLE_STRINGS", "1")

# Under Wine, zarr can wait for ever on Windows' default event loop.
if sys.platform == "win32" and sys.version_info < (3, 14):
    asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
