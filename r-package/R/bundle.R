# Puts the engine's source into the package while that is installed. This is R code, and no
# configure script, so that Windows needs no Rtools.

is_engine <- function(folder) file.exists(file.path(folder, "_bridge", "jobs.py"))

# A clone without symbolic links gives a tarball without the engine. remotes has then recorded
# where the clone came from.
cloned_again <- function(description) {
  origin <- as.list(read.dcf(description, c("RemoteUrl", "RemoteSha"))[1, ])
  if (anyNA(origin)) return(NULL)
  folder <- tempfile()
  git <- function(...) system2("git", shQuote(c(...)))
  if (nzchar(Sys.which("git"))) {
    git("clone", "--quiet", "--no-checkout", "--", origin$RemoteUrl, folder)
    git("-C", folder, "checkout", "--quiet", origin$RemoteSha)
  } else if (nzchar(system.file(package = "git2r"))) {
    from_git2r <- function(name, ...) getExportedValue("git2r", name)(...)
    clone <- from_git2r("clone", origin$RemoteUrl, folder, progress = FALSE)
    from_git2r("checkout", from_git2r("lookup", clone, origin$RemoteSha))
  }
  file.path(folder, "pybiadmm")
}

# A tarball has the source in tools/, where a clone has a link to it, or else beside this folder.
bundle_engine <- function(target) {
  source <- Find(is_engine, c("tools/pybiadmm", "../pybiadmm"))
  if (is.null(source)) source <- cloned_again("DESCRIPTION")
  if (!isTRUE(is_engine(source))) {
    stop("The engine's source is missing, since this copy was built in a clone without symbolic ",
         "links. Clone or download the whole project, and in its folder run ",
         "install.packages(\"r-package\", repos = NULL, type = \"source\").", call. = FALSE)
  }
  files <- grep("__pycache__", list.files(source, recursive = TRUE), value = TRUE, invert = TRUE)
  copies <- file.path(target, "engine", "pybiadmm", files)
  for (folder in unique(dirname(copies))) dir.create(folder, FALSE, recursive = TRUE)
  stopifnot(file.copy(file.path(source, files), copies, overwrite = TRUE))
}

if (Sys.getenv("R_PACKAGE_NAME") == "biADMM" && file.exists("DESCRIPTION")) {
  bundle_engine(Sys.getenv("R_PACKAGE_DIR"))
}
