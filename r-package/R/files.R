#' Read a table, and save or load a fit
#'
#' `read_table()` reads every format that the Python package does: delimited text, workbooks, BIOM,
#' QIIME 2, GEO, GCT, 10x, h5ad and more. It recognises the format and the orientation, and says
#' what it set aside. `bicluster("file")` calls it.
#'
#' `save_fit()` writes `fit.npz`, which Python and the `biadmm` command share, and `load_fit()`
#' reads it. Within R, [saveRDS()] does as well.
#'
#' @param path A file, or the folder of a 10x matrix.
#' @param samples `"rows"` or `"columns"`: where the file has its samples, if that is in doubt.
#' @param ... Further choices, which an error names when one is needed: `sep`, `decimal`,
#'   `encoding`, `header`, `row_names`, `skip_rows`, `sheet`, `rank`, `label`, `layer`, `keep`,
#'   `drop`, `top`, `na_values` and `feature_metadata`, a file.
#' @param verbose Say how the file was read.
#' @param fit A fit from [bicluster()].
#' @return `read_table()`: a samples x features matrix, whose attribute `annotations` holds the
#'   file's `sample_data` and `feature_data`. `load_fit()`: a fit. `save_fit()`: `path`, invisibly.
#' @examplesIf engine_available()
#' \donttest{
#' file <- tempfile(fileext = ".csv")
#' write.csv(simulate_checkerboard(20, 12)$X, file)
#' fit <- bicluster(read_table(file, samples = "rows"))
#' load_fit(save_fit(fit, tempfile(fileext = ".npz")))
#' }
#' @export
read_table <- function(path, samples = NULL, ..., verbose = TRUE) {
  known <- c("sep", "decimal", "encoding", "header", "row_names", "skip_rows", "sheet", "rank",
             "label", "layer", "keep", "drop", "top", "na_values", "feature_metadata")
  options <- list(...)
  named <- if (is.null(names(options))) character(length(options)) else names(options)
  do.call(refuse_others, options[!named %in% known])
  counts <- intersect(names(options), c("skip_rows", "top"))
  options[counts] <- lapply(options[counts], as.integer)
  found <- call_engine("read", c(list(path = path.expand(path), samples = samples),
                                 lapply(options, encode)))
  if (verbose) message(found$description)
  with_annotations(found)
}

with_annotations <- function(found) {
  names <- lapply(found$names, function(own) if (length(own)) as.character(own))
  x <- matrix(found$values, nrow(found$values), dimnames = names)
  frames <- Map(function(frame, own) {
    if (length(frame)) plain_frame(utils::type.convert(frame, as.is = TRUE, na.strings = ""), own)
  }, found$about, names)
  if (any(lengths(frames) > 0)) {
    attr(x, "annotations") <- stats::setNames(frames, c("sample_data", "feature_data"))
  }
  x
}

#' @rdname read_table
#' @export
save_fit <- function(fit, path) {
  call_engine("save", list(fit = encode_fit(fit), path = path.expand(path)))
  invisible(path)
}

#' @rdname read_table
#' @export
load_fit <- function(path) {
  answer <- call_engine("load", list(path = path.expand(path)))
  x <- with_annotations(answer$table)
  shared <- shared_parts(answer$shared, as_samples(x), NULL, attr(x, "annotations"))
  new_fit(answer$own, shared, if (length(answer$samples)) as.character(answer$samples))
}
