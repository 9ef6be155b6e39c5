#!/usr/bin/env bash
# Installs R and the packages that the tests need from Debian, if any is missing.
set -euo pipefail
needed='Matrix reticulate testthat lintr knitr rmarkdown tibble phyloseq SummarizedExperiment'
debian='r-base-core r-base-dev r-cran-matrix r-cran-reticulate r-cran-testthat r-cran-lintr
  r-cran-knitr r-cran-rmarkdown r-cran-tibble r-bioc-phyloseq r-bioc-summarizedexperiment
  pandoc qpdf libtirpc-dev'
probe='quit(status = !all(commandArgs(TRUE) %in% .packages(all.available = TRUE)))'

if command -v pandoc >/dev/null &&
  Rscript -e "$probe" $needed 2>/dev/null; then
  exit 0
fi
if ! command -v apt-get >/dev/null; then
  echo "The tests need R, pandoc and these R packages: $needed" >&2
  exit 1
fi
echo "R or some of its packages are missing. Installing from Debian:" $debian
as_root=$([ "$(id -u)" = 0 ] || echo sudo)
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $debian
