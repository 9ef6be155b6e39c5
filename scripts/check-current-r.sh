#!/usr/bin/env bash
# Follows the README's R section on conda-forge's R, reticulate and SeuratObject. Needs micromamba.
set -euo pipefail
prefix=${CURRENT_R:-$PWD/build/current-r}
[ -x "$prefix/bin/R" ] ||
  micromamba create -q -y -p "$prefix" -c conda-forge r-base r-reticulate r-matrix r-seuratobject uv
unset R_LIBS RETICULATE_PYTHON
export WORKON_HOME=$prefix/environments PATH=$PATH:$prefix/bin
rm -rf "$WORKON_HOME"
"$prefix/bin/R" CMD INSTALL --no-docs r-package
"$prefix/bin/Rscript" scripts/current-r.R
"$prefix/bin/Rscript" -e 'biADMM::install_engine()'
"$prefix/bin/Rscript" scripts/current-r.R
