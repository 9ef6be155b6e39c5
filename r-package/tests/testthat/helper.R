# The project's own runs must have the engine. Elsewhere its tests are reported as skipped.
needs_engine <- function() {
  if (!nzchar(Sys.getenv("BIADMM_REQUIRE_ENGINE"))) {
    testthat::skip_if_not(biADMM::engine_available(), "the Python engine is not installed")
  }
}

board <- function(n = 30, p = 20) {
  x <- biADMM::data_gen(n = n, p = p, theta = 1)
  truth <- lapply(dimnames(x), function(names) match(names, unique(names)))
  dimnames(x) <- list(paste0("s", seq_len(n)), paste0("g\u00e8ne", seq_len(p)))
  list(x = x, rows = truth[[1]], columns = truth[[2]])
}

in_new_r <- function(code, ...) {
  variables <- c(paste0("R_LIBS=", paste(.libPaths(), collapse = ":")), "R_TESTS=", ...)
  system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)), env = variables,
          stdout = TRUE, stderr = TRUE, timeout = 200)
}

drawn_text <- function(...) {
  file <- tempfile(fileext = ".pdf")
  grDevices::pdf(file, compress = FALSE, useKerning = FALSE)
  tryCatch(plot(...), finally = grDevices::dev.off())
  sub("^[^(]*\\((.*)\\) Tj$", "\\1", grep("\\) Tj$", readLines(file, warn = FALSE), value = TRUE,
                                      useBytes = TRUE))
}
