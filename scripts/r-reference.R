# Builds the R reference with pkgdown, into the folder that is given.
library(biADMM)  # pkgdown evaluates the conditions of the examples, which call the package
options(pkgdown.internet = FALSE)
destination <- file.path(getwd(), commandArgs(TRUE)[1])
site <- pkgdown::as_pkgdown("r-package", list(
  destination = destination, template = list(bootstrap = 5),
  navbar = list(structure = list(left = "reference", right = character()))
))
pkgdown::init_site(site)
pkgdown::build_reference(site, examples = FALSE, preview = FALSE)
writeLines('<meta http-equiv="refresh" content="0; url=../index.html">',
           file.path(destination, "index.html"))
