# R puts its own and the system's folders first, which can hand Python another installation's
# libpython. The user's folders stay, since a cluster's module Python needs them.
users_library_path <- function(path = Sys.getenv("LD_LIBRARY_PATH")) {
  folders <- strsplit(path, ":", fixed = TRUE)[[1]]
  system <- grepl("^(/usr)?/lib(64)?(/[^/]*-linux-gnu[^/]*|/jvm/.*)?/?$", folders)
  paste(folders[!system & folders != R.home("lib") & nzchar(folders)], collapse = ":")
}

run_python <- function(python, arguments, ...) {
  path <- if (.Platform$OS.type == "unix") paste0("LD_LIBRARY_PATH=", shQuote(users_library_path()))
  system2(python, shQuote(arguments), env = as.character(path), ...)
}

# Runs code in another process, with the source and the cache that import_bundled() uses.
run_bundled <- function(python, code) {
  steps <- c("import sys", "sys.path.insert(0, sys.argv[1])", "sys.pycache_prefix = sys.argv[2]",
             "from pybiadmm._base import jit", "jit.keep_kernels_in(sys.argv[2])", code)
  run_python(python, c("-c", paste(steps, collapse = "; "), engine_source(), engine_cache()))
}

# Why a program cannot be the engine's Python; NULL if it can. Windows' stubs fail to answer.
program_fault <- function(python) {
  said <- tryCatch(
    suppressWarnings(run_python(python, "--version", stdout = TRUE, stderr = TRUE)),
    error = function(e) ""
  )
  version <- regmatches(said, regexpr("(?<=^Python )[0-9]+[.][0-9]+", said, perl = TRUE))
  if (length(version)) python_fault(version[1]) else "It does not run."
}

python_names <- function(windows = .Platform$OS.type == "windows") {
  if (windows) c("python", "py", "python3") else c("python3", "python", paste0("python3.", 14:10))
}

suitable_python <- function(python) {
  candidates <- if (is.null(python)) Filter(nzchar, Sys.which(python_names())) else python
  faults <- character()
  for (one in path.expand(candidates)) {
    fault <- program_fault(one)
    if (is.null(fault)) return(one)
    faults <- c(faults, paste0(one, ": ", fault, " "))
  }
  abort("No suitable Python was found. ", paste(faults, collapse = ""),
        "Name one with install_engine(python = ).")
}

create_environment <- function(folder, python) {
  fresh <- !dir.exists(folder)
  if (run_python(python, c("-m", "venv", folder)) != 0) {
    if (fresh) unlink(folder, recursive = TRUE)
    abort(python, " could not create an environment; the cause is above. On Debian and Ubuntu, ",
          "it needs the package python3-venv.")
  }
}

#' Install or look for the engine
#'
#' The engine's source comes with this package, so the two always have the same version.
#' `install_engine()` creates a virtual environment with the Python libraries that it needs. To use
#' another environment instead, set `RETICULATE_PYTHON`.
#'
#' `precompile()` compiles all the engine's kernels for this machine, in about a minute, so that no
#' later call waits for one. `install_engine()` does so too. Call it again after an upgrade.
#'
#' @param envname Name or path of the environment. The default one is found automatically, and is
#'   made anew if its Python is unsuitable.
#' @param python The Python, 3.10 or later, to create it with. By default, the first suitable one
#'   on the `PATH`.
#' @return `install_engine()`: the environment's Python, invisibly. `engine_available()`: whether
#'   the engine can be loaded. It starts Python. `precompile()`: nothing.
#' @examples
#' \dontrun{
#' install_engine()
#' }
#' engine_available()
#' @export
install_engine <- function(envname = "r-biADMM", python = NULL) {
  named <- !grepl("[/\\\\]", envname)
  folder <- path.expand(if (named) file.path(reticulate::virtualenv_root(), envname) else envname)
  own <- file.path(folder, if (.Platform$OS.type == "unix") "bin/python" else "Scripts/python.exe")
  exists <- file.exists(file.path(folder, "pyvenv.cfg"))
  fault <- if (exists) program_fault(own)
  if (!is.null(fault) && envname != engine_name) {
    abort("The environment ", folder, " has an unsuitable Python. ", fault,
          " Delete it, or choose another envname.")
  }
  if (!exists || !is.null(fault)) {
    python <- suitable_python(python)
    if (exists) unlink(folder, recursive = TRUE)
    create_environment(folder, python)
  }
  if (run_python(own, c("-m", "pip", "install", "-r", requirements_file())) != 0) {
    abort("pip could not install the engine's libraries in ", folder, "; the cause is above.")
  }
  message("Compiling the engine for this machine, which takes about a minute.")
  if (run_bundled(own, "import pybiadmm; pybiadmm.precompile()") != 0) {
    warning("The engine could not be compiled now; the cause is above.", call. = FALSE)
  }
  if (reticulate::py_available()) {
    message("The engine is installed. Restart R to use it.")
  } else {
    reticulate::use_virtualenv(folder, required = FALSE)
  }
  invisible(own)
}

#' @rdname install_engine
#' @export
precompile <- function() invisible(call_engine("precompile", no_arguments))

no_arguments <- stats::setNames(list(), character())
