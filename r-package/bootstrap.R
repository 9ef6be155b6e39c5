# In a clone without symbolic links, copies the engine to where a build expects it.
# pkgbuild runs this by itself. Before a plain `R CMD build`, run it with Rscript.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
package <- if (length(script)) dirname(gsub("~+~", " ", script, fixed = TRUE)) else "."
source <- file.path(package, "..", "pybiadmm")
target <- file.path(package, "tools", "pybiadmm")
if (dir.exists(source) && normalizePath(target, mustWork = FALSE) != normalizePath(source)) {
  unlink(target, recursive = TRUE)
  stopifnot(file.copy(source, dirname(target), recursive = TRUE))
}
