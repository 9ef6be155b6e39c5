fake_python <- function(version, folder = tempfile()) {
  dir.create(file.path(folder, "bin"), recursive = TRUE)
  python <- file.path(folder, "bin", "python")
  writeLines(c("#!/bin/sh", paste("echo Python", version)), python)
  Sys.chmod(python, "755")
  python
}

test_that("an unsuitable Python is named, and leaves nothing behind", {
  skip_on_os("windows")
  folder <- tempfile()
  expect_error(install_engine(folder, fake_python("3.8.18")), "Python 3.8, and the engine needs")
  expect_error(install_engine(folder, "/no/such/python"), "does not run")
  expect_false(dir.exists(folder))
  fake_python("3.9.1", folder)
  file.create(file.path(folder, "pyvenv.cfg"))
  expect_error(install_engine(folder), "Python 3.9.*Delete it")
})

test_that("reticulate must be new enough for the Python", {
  expect_match(python_fault("3.12", "1.28"), "needs reticulate 1.33")
  expect_match(python_fault("3.13", "1.39.0"), "needs reticulate 1.40")
  expect_null(python_fault("3.13", "1.46.0"))
  expect_identical(python_names(windows = TRUE)[1], "python")
})

test_that("a module's libraries stay on the path, and R's do not", {
  path <- paste(R.home("lib"), "/usr/lib/x86_64-linux-gnu", "/opt/python/lib", sep = ":")
  expect_identical(users_library_path(path), "/opt/python/lib")
})

test_that("a started Python is asked only for what it lacks", {
  expect_identical(new_requirements(c("numpy>=1.26", "numba>=0.61"), "numpy"), "numba>=0.61")
})

test_that("what outranks our environment is named", {
  folder <- tempfile()
  python <- fake_python("3.11.0", file.path(folder, ".venv"))
  former <- list(setwd(folder), Sys.getenv("RETICULATE_PYTHON"))
  on.exit({
    setwd(former[[1]])
    if (nzchar(former[[2]])) Sys.setenv(RETICULATE_PYTHON = former[[2]])
  })
  Sys.unsetenv("RETICULATE_PYTHON")
  expect_error(no_engine(list(python = python), "No numba.", TRUE),
               "[.]venv/bin/python. No numba. It is chosen by the folder [.]/[.]venv")
})

test_that("an installed engine of another version is never run", {
  needs_engine()
  folder <- tempfile()
  dir.create(file.path(folder, "pybiadmm"), recursive = TRUE)
  writeLines(c("from . import _base", "__version__ = '0.1'"),
             file.path(folder, "pybiadmm", "__init__.py"))
  file.create(file.path(folder, "pybiadmm", "_base.py"))
  shadow <- sprintf("reticulate::py_run_string('import sys; sys.path.insert(0, \"%s\")');", folder)
  version <- "cat(reticulate::import('pybiadmm')$`__version__`, '\\n');"
  said <- in_new_r(paste(shadow, "stopifnot(biADMM::engine_available());", version))
  expect_identical(trimws(tail(said, 1)), engine_version())
  said <- in_new_r(paste(shadow, version, "try(biADMM::bicluster(diag(3)))"))
  expect_match(paste(said, collapse = " "), "already imported pybiadmm 0.1")
})

test_that("an Intel Mac gets a Numba that has a build for it", {
  numba <- function(...) grep("numba", requirements(list(...)), value = TRUE)
  expect_identical(numba(sysname = "Darwin", machine = "x86_64"), "numba>=0.61,<0.63")
  expect_identical(numba(sysname = "Darwin", machine = "arm64"), "numba>=0.61")
})

test_that("what the installer compiles is in the user's cache, where a later R finds it", {
  needs_engine()
  python <- reticulate::py_config()$python
  withr::local_envvar(R_USER_CACHE_DIR = withr::local_tempdir(), NUMBA_CACHE_DIR = NA)
  library_files <- function() list.files(engine_source(), recursive = TRUE)
  kernels <- function() list.files(engine_cache(), "[.]nb[ci]$", recursive = TRUE)
  before <- library_files()
  code <- paste("import numpy as np; from pybiadmm._base import labels;",
                "labels.components(3, np.array([[0, 2]]), np.zeros(1), 0.0)")
  expect_identical(run_bundled(python, code), 0L)
  compiled <- kernels()
  expect_gt(length(compiled), 0)
  said <- in_new_r(paste0(
    "sys <- reticulate::import('sys', convert = FALSE);",
    "sys$path$insert(0L, biADMM:::engine_source()); invisible(biADMM:::import_bundled(sys));",
    "reticulate::py_run_string('", code, "'); cat('done')"
  ))
  expect_identical(tail(said, 1), "done")
  expect_false(any(grepl("compiling", said)))
  expect_identical(kernels(), compiled)
  expect_identical(library_files(), before)
})

test_that("install_engine() compiles with the user's cache", {
  skip_on_os("windows")
  needs_engine()
  folder <- tempfile()
  python <- fake_python("3.11.0", folder)
  file.create(file.path(folder, "pyvenv.cfg"))
  calls <- file.path(folder, "calls.txt")
  write(paste('echo "$@" >>', shQuote(calls)), python, append = TRUE)
  suppressMessages(install_engine(folder))
  compiling <- grep("precompile()", readLines(calls), fixed = TRUE, value = TRUE)
  expect_length(compiling, 1)
  expect_match(compiling, engine_cache(), fixed = TRUE)
})
