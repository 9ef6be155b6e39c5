#' Tidy a fit
#'
#' Methods for the generics of broom, which are registered once that, or generics, is loaded.
#'
#' @param x A fit from [bicluster()].
#' @param data A data frame with a row for each sample. By default, the container's sample data.
#' @param newdata New samples, as in [predict()][findings]. They are returned with their `.cluster`;
#'   for a container, its sample data are.
#' @param conf.int,conf.level Blocks were chosen to fit these data, so they have no valid interval.
#'   `conf.int = TRUE` gives `conf.low` and `conf.high` as `NA`, with a warning.
#' @param ... Not used.
#' @return A data frame. `tidy()` has a row for each block, `glance()` one for the fit, and
#'   `augment()` one for each sample, with its `.cluster`.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' \donttest{
#' fit <- bicluster(data_gen(n = 30, p = 20), gamma = 3000, engine = "r")
#' generics::glance(fit)
#' head(generics::tidy(fit))
#' }
#' @name tidiers
#' @exportS3Method generics::tidy
tidy.biadmm_fit <- function(x, ..., conf.int = FALSE, # nolint: object_name_linter.
                            conf.level = 0.95) { # nolint: object_name_linter.
  refuse_others(...)
  blocks <- coef.biadmm_fit(x)
  frame <- data.frame(
    row_cluster = c(row(blocks)), column_cluster = c(col(blocks)),
    n_rows = tabulate(fitted_labels(x))[row(blocks)],
    n_columns = tabulate(x$column_labels)[col(blocks)],
    mean = c(block_means(x$data, fitted_labels(x), x$column_labels)), estimate = c(blocks)
  )
  if (!isTRUE(conf.int)) return(frame)
  caution("The blocks were chosen to fit these data, so they have no valid confidence intervals.")
  cbind(frame, conf.low = NA_real_, conf.high = NA_real_)
}

#' @rdname tidiers
#' @exportS3Method generics::glance
glance.biadmm_fit <- function(x, ...) { # nolint: object_name_linter.
  refuse_others(...)
  data.frame(n_samples = length(x$row_labels), n_features = ncol(stored(x, "data")),
             row_clusters = x$n_clusters[1], column_clusters = x$n_clusters[2],
             row_gamma = x$gamma[[1]], column_gamma = x$gamma[[2]],
             x[c("objective", "gap", "converged")])
}

#' @rdname tidiers
#' @exportS3Method generics::augment
augment.biadmm_fit <- function(x, data = x[["sample_data"]], # nolint: object_name_linter.
                               ..., newdata = NULL) {
  refuse_others(...)
  if (!is.null(newdata)) return(augmented_new(x, newdata))
  labels <- x$row_labels
  if (is.null(data)) {
    data <- data.frame(sample = if (is.null(names(labels))) seq_along(labels) else names(labels))
  }
  data <- as.data.frame(data)
  named <- is.character(attr(data, "row.names"))
  order <- if (named) name_order(names(labels), rownames(data), "The fit")
  if (!is.null(order)) labels <- labels[order]
  if (nrow(data) != length(labels)) {
    abort("data has ", nrow(data), " rows for ", length(labels), " samples.")
  }
  data$.cluster <- factor(unname(labels))
  data
}

# A data frame may hold other columns beside the fit's features, and keeps them.
augmented_new <- function(fit, newdata) {
  mixed <- is.data.frame(newdata) && any(names(newdata) %in% colnames(stored(fit, "data")))
  labels <- predict(fit, if (mixed) newdata[vapply(newdata, is_number, NA)] else newdata)
  frame <- if (is_container(newdata)) {
    assay <- suppressMessages(chosen_assay(newdata, fit[["assay"]]))
    annotations_of(newdata, assay, as_samples(newdata, assay = assay))$sample_data
  } else if (is.data.frame(newdata) || is.matrix(newdata)) {
    if (is.matrix(newdata)) as.data.frame(newdata) else newdata
  }
  if (NROW(frame) != length(labels) || identical(names(frame), names(labels))) {
    frame <- data.frame(sample = if (is.null(names(labels))) seq_along(labels) else names(labels))
  }
  frame$.cluster <- factor(unname(labels), seq_len(fit$n_clusters[1]))
  frame
}

# Data frames with long cells print short, and a column of tables is saved as text.

as_findings <- function(frame) {
  if (!is.null(frame[["table"]])) frame$table <- structure(frame$table, class = "biadmm_tables")
  structure(frame, class = c("biadmm_findings", "data.frame"))
}

#' @export
print.biadmm_findings <- function(x, digits = 3, ...) {
  shown <- lapply(x, function(own) {
    if (is.character(own)) ifelse(nchar(own) > 36, paste0(substr(own, 1, 33), "..."), own) else
      if (is.list(own)) format(own) else own
  })
  print(data.frame(shown, row.names = rownames(x), check.names = FALSE), digits = digits, ...)
  invisible(x)
}

#' @export
`[.biadmm_tables` <- function(x, i) structure(unclass(x)[i], class = class(x))

#' @export
format.biadmm_tables <- function(x, ...) {
  vapply(x, function(one) sprintf("<%d x %d>", NROW(one), NCOL(one)), "")
}

#' @export
print.biadmm_tables <- function(x, ...) print(unclass(x), ...)

# write.csv() does not quote this column, so it holds no comma or quotation mark.
#' @export
as.character.biadmm_tables <- function(x, ...) {
  vapply(x, function(one) {
    if (!is.data.frame(one)) return("")
    cells <- Map(function(title, own) paste0(title, "=", own), names(one), one)
    gsub("[,;\"'\t\r\n]", " ", paste(do.call(paste, unname(cells)), collapse = " | "))
  }, "")
}
