# Finding the engine and calling it. Its source comes with the package; only its libraries do not.

engine_name <- "r-biADMM"
session <- new.env(parent = emptyenv())

engine_source <- function() system.file("engine", package = "biADMM")

# A package must not write into its library, so compiled code goes to the user's cache.
engine_cache <- function() tools::R_user_dir("biADMM", "cache")

engine_version <- function() unname(getNamespaceVersion("biADMM"))

requirements_file <- function() file.path(engine_source(), "requirements.txt")

# Only Numba has conditions, since its later versions have no build for an Intel Mac.
requirements <- function(system = Sys.info()) {
  lines <- readLines(requirements_file())
  intel_mac <- system[["sysname"]] == "Darwin" && system[["machine"]] == "x86_64"
  sub(";.*", "", lines[!grepl(if (intel_mac) "!=" else "==", lines, fixed = TRUE)])
}

# Once Python has started, py_require() refuses the whole list if it holds a name already.
new_requirements <- function(wanted, present) {
  bare <- function(x) sub("[^[:alnum:]_.-].*", "", x)
  wanted[!bare(wanted) %in% bare(present)]
}

.onLoad <- function(libname, pkgname) {
  # Both calls only record a preference. Python starts at the first fit.
  started <- reticulate::py_available()
  if (!started && reticulate::virtualenv_exists(engine_name)) {
    reticulate::use_virtualenv(engine_name, required = FALSE)
  } else if ("py_require" %in% getNamespaceExports("reticulate")) {
    declare <- getExportedValue("reticulate", "py_require")
    wanted <- requirements()
    if (started) wanted <- new_requirements(wanted, declare()$packages)
    if (length(wanted)) declare(wanted, python_version = ">=3.10")
  }
}

# Why this Python cannot run the engine, whatever is installed in it; NULL if it can.
python_fault <- function(version, reticulate = getNamespaceVersion("reticulate")) {
  version <- numeric_version(version)
  needed <- if (version >= "3.13") "1.40" else if (version >= "3.12") "1.33" else "0.0"
  if (version < "3.10") {
    paste0("It is Python ", version, ", and the engine needs 3.10 or later.")
  } else if (numeric_version(reticulate) < needed) {
    paste0("Python ", version, " needs reticulate ", needed, " or later, and this is ", reticulate,
           ". Upgrade reticulate, or use an older Python.")
  }
}

# From 1.41, reticulate makes an environment as Python starts, and finds none before that.
makes_environments <- function(reticulate = getNamespaceVersion("reticulate")) {
  numeric_version(reticulate) >= "1.41"
}

python_in_use <- function(found = discovered(), makes = makes_environments(),
                          start = reticulate::py_config) {
  if (is.null(found) && makes) start() else found
}

discovered <- function() {
  if (reticulate::py_available()) reticulate::py_config() else reticulate::py_discover_config()
}

# reticulate takes any pyproject.toml in the working folder for Poetry's.
without_poetry <- function(code) {
  withCallingHandlers(code, warning = function(w) {
    if (grepl("[Pp]oetry", conditionMessage(w))) invokeRestart("muffleWarning")
  })
}

# What makes reticulate take this Python ahead of our environment; NULL if nothing does.
outranked_by <- function(config) {
  folder <- dirname(dirname(config$python))
  own <- normalizePath(file.path(reticulate::virtualenv_root(), engine_name), mustWork = FALSE)
  if (normalizePath(folder, mustWork = FALSE) == own) return(NULL)
  local <- normalizePath(c("venv", "virtualenv", ".venv", ".virtualenv"), mustWork = FALSE)
  if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) return("RETICULATE_PYTHON")
  if (normalizePath(folder, mustWork = FALSE) %in% local) {
    return(paste0("the folder ./", basename(folder)))
  }
  forced <- c(config$forced, "")[[1]]
  if (grepl("_ENV|use_python\\(\\) |use_python f|[Pp]oetry|[Pp]ipenv", forced)) forced
}

no_engine <- function(config, cause, lacks_libraries = FALSE) {
  chooser <- if (!is.null(config)) outranked_by(config)
  remedy <- if (!is.null(chooser)) {
    c(" It is chosen by ", chooser, ", which outranks biADMM's own environment. ",
      if (lacks_libraries) {
        c("Add the libraries to it with `", config$python, " -m pip install -r ",
          requirements_file(), "`. Or restart R, and")
      } else {
        "To use another, restart R, and"
      },
      " set RETICULATE_PYTHON to the Python that biADMM::install_engine() returns.")
  } else if (lacks_libraries) {
    " Run biADMM::install_engine(), then restart R."
  }
  where <- if (!is.null(config)) paste(" in", config$python)
  abort(paste(c("The biADMM engine cannot run", where, ". ", cause, remedy), collapse = ""),
        class = "biadmm_no_engine")
}

# An installed pybiadmm serves if it has this package's version. Otherwise the bundled one does.
import_engine <- function() {
  sys <- reticulate::import("sys", convert = FALSE)
  in_use <- reticulate::py_to_r(sys$modules$`__contains__`("pybiadmm"))
  found <- tryCatch(reticulate::import("pybiadmm")$`__version__`, error = function(e) NULL)
  if (!identical(found, engine_version())) {
    if (in_use) {
      stop("It has already imported pybiadmm ", found, ", and this package needs ",
           engine_version(), ". Restart R, and call biADMM first.")
    }
    loaded <- unlist(reticulate::import_builtins()$list(sys$modules))
    for (name in grep("^pybiadmm([.]|$)", loaded, value = TRUE)) sys$modules$pop(name)
    sys$path$insert(0L, engine_source())
    return(import_bundled(sys))
  }
  reticulate::import("pybiadmm._bridge")
}

import_bundled <- function(sys) {
  cache <- engine_cache()
  if (is.null(reticulate::py_to_r(sys$pycache_prefix))) sys$pycache_prefix <- cache
  reticulate::import("pybiadmm._base.jit")$keep_kernels_in(cache)
  reticulate::import("pybiadmm._bridge")
}

load_engine <- function() {
  config <- tryCatch(python_in_use(), error = function(e) {
    # An old reticulate cannot even describe a new Python, but its error names it.
    python <- sub("(?s).*occurred running (.*?):(\\s.*)?$", "\\1", conditionMessage(e), perl = TRUE)
    fault <- if (file.exists(python)) program_fault(python)
    if (!is.null(fault)) no_engine(list(python = python), fault)
    hint <- if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
      " Unset RETICULATE_PYTHON, or set it to the Python that biADMM::install_engine() returns."
    }
    no_engine(NULL, c(sub("[.]?$", ".", trimws(conditionMessage(e))), hint), is.null(hint))
  })
  if (is.null(config)) no_engine(NULL, "No Python was found.", TRUE)
  fault <- python_fault(config$version)
  if (!is.null(fault)) {
    own <- is.null(outranked_by(config)) && numeric_version(config$version) < "3.10"
    no_engine(config, fault, own)
  }
  tryCatch(import_engine(), error = function(e) {
    cause <- sub("\n.*", "", trimws(conditionMessage(e)))
    no_engine(config, sub("[.]?$", ".", cause), grepl("ModuleNotFoundError|ImportError", cause))
  })
}

engine <- function() {
  if (is.null(session$bridge)) session$bridge <- without_poetry(load_engine())
  session$bridge
}

#' @rdname install_engine
#' @export
engine_available <- function() {
  !inherits(try(engine(), silent = TRUE), "try-error")
}

abort <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "biadmm_error")))
}

refuse_others <- function(...) {
  if (!...length()) return(invisible())
  names <- c(names(list(...)), rep("", ...length()))[seq_len(...length())]
  abort("Unknown argument: ", toString(replace(names, !nzchar(names), "one without a name")),
        ". The help page lists those that there are.")
}

caution <- function(message, convergence = FALSE) {
  class <- c(if (convergence) "biadmm_convergence_warning", "biadmm_warning")
  warning(warningCondition(message, class = class))
}

call_engine <- function(job, arguments) {
  arguments <- Filter(Negate(is.null), arguments)
  answer <- engine()$call(job, arguments, interactive() || isatty(stderr()))
  for (one in answer$warnings) caution(one$message, one$convergence)
  if (!is.null(answer$error)) abort(answer$error)
  decode(answer$value)
}
