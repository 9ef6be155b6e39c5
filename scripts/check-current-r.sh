#!/usr/bin/env bash
# Follows the README's R section on conda-forge's R, reticulate and SeuratObject. Needs micromamba.
# It runs outside the checkout, whose .venv reticulate would otherwise take.
set -euo pipefail
root=$PWD
prefix=${CURRENT_R:-$root/build/current-r}
[ -x "$prefix/bin/R" ] ||
  micromamba create -q -y -p "$prefix" -c conda-forge r-base r-reticulate r-matrix r-seuratobject uv
unset R_LIBS RETICULATE_PYTHON PYTHONPATH VIRTUAL_ENV
export UV_PYTHON_PREFERENCE=only-system # so that uv downloads no Python of its own
export WORKON_HOME=$prefix/environments PATH=$PATH:$prefix/bin
rm -rf "$WORKON_HOME"
"$prefix/bin/R" CMD INSTALL --no-docs r-package
elsewhere=$(mktemp -d)
trap 'rm -rf "$elsewhere"' EXIT
cd "$elsewhere"
"$prefix/bin/Rscript" "$root/scripts/current-r.R" /uv/
"$prefix/bin/Rscript" -e 'biADMM::install_engine()'
"$prefix/bin/Rscript" "$root/scripts/current-r.R" "$WORKON_HOME/r-biADMM/"
