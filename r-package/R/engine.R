engine_name <- "r-biADMM"
engine_protocol <- 2L
session <- new.env(parent = emptyenv())

engine_source <- function() system.file("engine", package = "biADMM")

engine_requirements <- function() {
  lines <- readLines(file.path(engine_source(), "pyproject.toml"))
  lines <- lines[-seq_len(match("dependencies = [", lines))]
  gsub('[ ",]', "", lines[seq_len(match("]", lines) - 1)])
}

.onLoad <- function(libname, pkgname) {
  # Both calls only record a preference. Python starts at the first fit.
  if (reticulate::virtualenv_exists(engine_name)) {
    reticulate::use_virtualenv(engine_name, required = FALSE)
  } else if ("py_require" %in% getNamespaceExports("reticulate")) {
    getExportedValue("reticulate", "py_require")(engine_requirements(), python_version = ">=3.10")
  }
}

#' Install or look for the engine
#'
#' `install_engine()` creates a virtual environment and installs into it the Python engine that
#' comes with this package, and the libraries that it needs. Call it once, and again after
#' upgrading biADMM. To use another environment instead, set `RETICULATE_PYTHON`.
#'
#' @param envname Name or path of the environment. The default one is found automatically.
#' @param python The Python, 3.10 or later, to create it with. By default, the one on the `PATH`.
#' @return `install_engine()`: the environment's Python, invisibly. `engine_available()`: whether
#'   the engine can be loaded. It starts Python.
#' @examples
#' \dontrun{
#' install_engine()
#' }
#' engine_available()
#' @export
install_engine <- function(envname = "r-biADMM", python = NULL) {
  folder <- if (grepl("[/\\\\]", envname)) envname else
    file.path(reticulate::virtualenv_root(), envname)
  run <- function(program, ...) {
    # R's library path can hand Python another installation's libpython.
    clean <- if (.Platform$OS.type == "unix") "LD_LIBRARY_PATH=" else character()
    if (system2(program, shQuote(c(...)), env = clean) != 0) {
      abort("Installing the engine failed; the cause is above. It needs Python 3.10 or later ",
            "with venv. Name one with install_engine(python = ).")
    }
  }
  if (!reticulate::virtualenv_exists(folder)) {
    found <- Sys.which(c("python3", "python"))
    run(c(python, found[nzchar(found)], "python3")[[1]], "-m", "venv", path.expand(folder))
  }
  # pip builds in place, and the package's folder may be read-only.
  copy <- tempfile("engine")
  dir.create(copy)
  on.exit(unlink(copy, recursive = TRUE))
  file.copy(list.files(engine_source(), full.names = TRUE), copy, recursive = TRUE,
            copy.mode = FALSE)
  python <- reticulate::virtualenv_python(folder)
  run(python, "-m", "pip", "install", copy)
  if (reticulate::py_available()) {
    message("The engine is installed. Restart R to use it.")
  } else {
    reticulate::use_virtualenv(folder, required = FALSE)
  }
  invisible(python)
}

#' @rdname install_engine
#' @export
engine_available <- function() {
  !inherits(try(engine(), silent = TRUE), "try-error")
}

load_engine <- function() {
  bridge <- tryCatch(reticulate::import("pybiadmm._bridge"), error = function(e) {
    # The bundled copy serves a Python that has only the engine's libraries.
    reticulate::import("sys", convert = FALSE)$path$append(engine_source())
    reticulate::import("pybiadmm._bridge")
  })
  if (bridge$PROTOCOL != engine_protocol) stop("it belongs to another version of biADMM")
  bridge
}

engine <- function() {
  if (is.null(session$bridge)) {
    session$bridge <- tryCatch(load_engine(), error = function(e) {
      abort("The biADMM engine is not available (", trimws(conditionMessage(e)), "). ",
            "Run biADMM::install_engine() once, then restart R.", class = "biadmm_no_engine")
    })
  }
  session$bridge
}

abort <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "biadmm_error")))
}

caution <- function(message, convergence = FALSE) {
  class <- c(if (convergence) "biadmm_convergence_warning", "biadmm_warning")
  warning(warningCondition(message, class = class))
}

call_engine <- function(job, arguments) {
  arguments <- Filter(Negate(is.null), arguments)
  answer <- engine()$call(job, arguments)
  for (one in answer$warnings) caution(one$message, one$convergence)
  if (!is.null(answer$error)) abort(answer$error)
  decode(answer$value)
}
