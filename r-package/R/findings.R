#' From clusters to findings
#'
#' `markers()` gives the features that set each sample cluster apart, with Cohen's d, the AUC and
#' the feature's cluster. It has no p-values: the clusters were made from these features, so any
#' would be far too small.
#'
#' `support()` gives each cluster's mean Jaccard recovery in random parts of the table. Above 0.75
#' a cluster is stable, and below 0.6 it should not be trusted.
#'
#' `compare()` tests each column of the metadata against the sample clusters. It gives an effect
#' from 0 to 1, a p-value adjusted by Benjamini and Hochberg's rule, and a `table` by cluster.
#'
#' `predict()` labels new samples by the nearest cluster mean, after the fit's transform.
#'
#' `report()` writes one HTML page, which works offline, to explore the fit on.
#'
#' @param fit,object A fit from [bicluster()].
#' @param top How many markers to give for each cluster; `NULL` for all.
#' @param repeats The number of random parts.
#' @param axis `"rows"` or `"columns"`.
#' @param random_state Seeds the parts. By default it follows [set.seed()].
#' @param n_jobs Cores to use; all by default.
#' @param metadata A data frame or vector, matched to the samples by name if both have names.
#' @param newdata New samples, in any form that [bicluster()] takes. Features are matched by name.
#' @param path The file to write.
#' @param ... Ignored.
#' @return A data frame; for `predict()`, cluster labels; for `report()`, `path`, invisibly.
#' @examplesIf engine_available()
#' x <- data_gen(n = 30, p = 20)
#' fit <- bicluster(x)
#' markers(fit, top = 2)
#' support(fit, repeats = 5)
#' compare(fit, data.frame(truth = rownames(x)))[, 1:6]
#' predict(fit, x[1:3, ])
#' report(fit, tempfile(fileext = ".html"))
#' @name findings
#' @export
markers <- function(fit, top = 10) call_engine("markers", list(fit = encode_fit(fit), top = top))

#' @rdname findings
#' @export
support <- function(fit, repeats = 50, axis = c("rows", "columns"), random_state = NULL,
                    n_jobs = NULL) {
  call_engine("support", list(fit = encode_fit(fit), repeats = repeats, axis = match.arg(axis),
                              random_state = seed_from(random_state), n_jobs = n_jobs))
}

encode_metadata <- function(metadata, fit) {
  frame <- encode_frame(metadata)
  if (is.null(rownames(fit$data))) frame$rows <- NULL
  frame
}

#' @rdname findings
#' @export
compare <- function(fit, metadata) {
  call_engine("compare", list(fit = encode_fit(fit), metadata = encode_metadata(metadata, fit)))
}

#' @rdname findings
#' @importFrom stats predict
#' @export
predict.biadmm_fit <- function(object, newdata, ...) {
  if (missing(newdata)) return(object$row_labels)
  if (is.null(dim(newdata)) && is.numeric(newdata)) newdata <- t(newdata)
  x <- as_samples(newdata, "newdata", chosen_assay(newdata, if (isS4(newdata)) object[["assay"]]))
  named <- !is.null(colnames(x)) && !is.null(colnames(object$data))
  labels <- call_engine("predict", list(fit = encode_fit(object), X = encode_table(x),
                                        named = named))
  stats::setNames(labels, rownames(x))
}

#' @rdname findings
#' @export
report <- function(fit, path, metadata = NULL) {
  call_engine("report", list(fit = encode_fit(fit), path = path.expand(path),
                             metadata = encode_metadata(metadata, fit)))
  invisible(path)
}
