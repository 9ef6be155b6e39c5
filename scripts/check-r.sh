#!/usr/bin/env bash
# Builds the R package and runs R CMD check, with its tests, examples and vignette.
# A warning fails the run.
set -euo pipefail
mkdir -p build/check
cd build/check
rm -rf biADMM*
export LC_ALL=C.UTF-8 R_PROFILE_USER=$PWD/profile.R
# An empty local repository, so that the check asks no server about other packages.
mkdir -p repository/src/contrib
touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$PWD/repository'))" >profile.R
R CMD build ../../r-package
# These parts of --as-cran ask servers for the time, and about the package's name and its links.
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
R CMD check --as-cran --no-manual biADMM_*.tar.gz
grep '^\[ FAIL' biADMM.Rcheck/tests/testthat.Rout | tail -n 1
! grep -E '^Status:.*(ERROR|WARNING)' biADMM.Rcheck/00check.log
