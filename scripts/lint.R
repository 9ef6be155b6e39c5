# Lints all R code by the package's rules, and fails if anything is found.
options(lintr.linter_file = normalizePath("r-package/.lintr"))
library(testthat)
library(biADMM)
files <- list.files(c("r-package/R", "r-package/tests", "r-package/vignettes", "benchmarks",
                      "scripts"), "[.]R(md)?$", full.names = TRUE, recursive = TRUE)
files <- c(files, "r-package/bootstrap.R")
found <- lapply(files, lintr::lint)
for (one in found[lengths(found) > 0]) print(one)
cat("lintr:", sum(lengths(found)), "problems in", length(files), "files\n")
quit(status = as.integer(sum(lengths(found)) > 0))
