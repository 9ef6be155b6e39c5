#!/usr/bin/env bash
# Installs R, Chromium, Firefox, npm and the packages that the tests need from Debian, if any is missing.
set -euo pipefail
needed='Matrix reticulate testthat lintr knitr rmarkdown tibble phyloseq SummarizedExperiment
  generics pheatmap ComplexHeatmap edgeR SeuratObject SingleCellExperiment survival lme4
  pkgdown ALL ape'
debian='r-base-core r-base-dev r-cran-matrix r-cran-reticulate r-cran-testthat r-cran-lintr
  r-cran-knitr r-cran-rmarkdown r-cran-tibble r-bioc-phyloseq r-bioc-summarizedexperiment
  r-cran-generics r-cran-pheatmap r-bioc-complexheatmap r-bioc-edger r-cran-seuratobject
  r-bioc-singlecellexperiment r-cran-survival r-cran-lme4 r-cran-pkgdown r-bioc-all r-cran-ape
  ghostscript pandoc qpdf libtirpc-dev chromium firefox-esr'
command -v npm >/dev/null || debian="$debian npm"
probe='quit(status = !all(commandArgs(TRUE) %in% .packages(all.available = TRUE)))'

if command -v pandoc >/dev/null && command -v gs >/dev/null &&
  command -v chromium >/dev/null && command -v npm >/dev/null &&
  { command -v firefox-esr || command -v firefox; } >/dev/null &&
  Rscript -e "$probe" $needed 2>/dev/null; then
  exit 0
fi
if ! command -v apt-get >/dev/null; then
  echo "The tests need R, pandoc, Chromium, Firefox, npm and these R packages: $needed" >&2
  exit 1
fi
echo "Some tools are missing. Installing from Debian:" $debian
as_root=$([ "$(id -u)" = 0 ] || echo sudo)
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $debian
