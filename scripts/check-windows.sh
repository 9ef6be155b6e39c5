#!/usr/bin/env bash
# Runs the quick tests and the command on conda-forge's Python for Windows, under Wine.
# Needs micromamba, and Debian's wine, wine64 and binutils-mingw-w64-x86-64.
# Further arguments go to pytest.
set -euo pipefail
# Wine's folder links to the whole disk, which pip would search if it were in the checkout.
export WINEPREFIX=${XDG_CACHE_HOME:-$HOME/.cache}/biadmm-wine
export WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=;ucrtbase=n,b'
drive=$WINEPREFIX/drive_c
if [ ! -f "$drive/python/installed" ]; then
  mkdir -p "$WINEPREFIX"
  wine wineboot --init
  wine winecfg -v win10
  micromamba create -q -y --platform win-64 -p "$drive/python" -c conda-forge python=3.12
  rm "$drive/python/DLLs/_wmi.pyd" # Wine does not answer its queries
  # pip reads markers as on Linux, so Windows' own dependencies are named here.
  .venv/bin/pip install --quiet --platform win_amd64 --python-version 3.12 --only-binary=:all: \
    --target "$drive/python/Lib/site-packages" -r r-package/inst/engine/requirements.txt \
    anndata cvxpy diptest hypothesis polars pyarrow pytest pytest-timeout pytest-xdist rdata xlsxwriter colorama tzdata
  touch "$drive/python/installed"
fi
# Wheels that are written in Rust take random bytes from a library that Debian's Wine lacks.
random=$drive/windows/system32/bcryptprimitives
if [ ! -f "$random.dll" ]; then
  echo 'EXPORTS ProcessPrng = advapi32.SystemFunction036' >"$random.def"
  x86_64-w64-mingw32-ld --shared --entry 0 -o "$random.dll" "$random.def"
fi
# The work is done on drive C, or Linux's /proc would be visible.
mkdir -p "$drive/work"
find "$drive/work" -name '*.py' -delete
git ls-files -z --cached --others --exclude-standard | grep -zv '^r-package/tools/' |
  xargs -0 cp -p --parents -t "$drive/work"
cd "$drive/work"
unset BIADMM_DATA BIADMM_REQUIRE_ENGINE # there is no R on that drive
export MPLBACKEND=agg PYTHONPATH='C:\work' WINEPATH='C:\python;C:\python\Library\bin'
python() { wine 'C:\python\python.exe' "$@" </dev/null 2>&1 | cat; }
python -c 'import sys; assert sys.platform == "win32"'
python scripts/demo_data.py demo-output
python -m pybiadmm demo-output/wine.csv --joint --metadata demo-output/cultivar.csv \
  -o demo-output/results --overwrite
python -m pytest -q -n 2 --ignore tests/bridge/test_crosscheck.py -m 'not slow' \
  --timeout 240 --max-worker-restart 0 "$@"
