#!/usr/bin/env bash
# Runs the quick tests with the newest libraries, on the newest Python that they have wheels for.
# Needs micromamba.
set -euo pipefail
prefix=$PWD/build/latest
[ -x "$prefix/bin/python" ] || micromamba create -q -y -p "$prefix" -c conda-forge "python=${LATEST_PYTHON:-3.14}" pip
"$prefix/bin/pip" install --quiet --upgrade --upgrade-strategy eager --editable '.[all,minimum]'
"$prefix/bin/python" -V
"$prefix/bin/pip" list | grep -iE '^(numpy|scipy|numba|pandas|matplotlib|scikit-learn|anndata) '
"$prefix/bin/python" -c 'import pandas; assert int(pandas.__version__.split(".")[0]) >= 3'
"$prefix/bin/pytest" -q -n 2 --ignore tests/bridge/test_crosscheck.py -m 'not slow' "$@"
