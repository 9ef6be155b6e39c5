#' From clusters to findings
#'
#' `markers()` gives the features that set each sample cluster apart from every other, ranked by a
#' moderated t statistic. Each has its effect, AUC and fold change, the share of samples in which it
#' is seen, its means as given and normalised, and its effect against the nearest cluster.
#' There are no p-values: the clusters were made from these features, so any would be far too small.
#'
#' `support()` gives each cluster's mean Jaccard recovery in random parts of the table. Above 0.75
#' a cluster is stable, and below 0.6 it should not be trusted. `same_count` is the share of the
#' parts that choose this number of clusters by themselves. Slices of a continuum are stable too, so
#' `distinct` and `p_value` give each cluster's dip test, as in [levels()][hierarchy]. A module is
#' judged by its core, and still recurs if a part divides it.
#'
#' `compare()` tests each column of the metadata against the sample clusters. It gives an effect
#' from 0 to 1, a p-value adjusted by Benjamini and Hochberg's rule, a `table` by cluster, and what
#' was `assumed`. igraph and testthat have a `compare()` too, so it is also `compare_clusters()`.
#'
#' `normalized()` gives the samples x features matrix that the clusters, markers and figures come
#' from, such as natural logs at equal depth.
#'
#' `predict()` labels new samples by the nearest cluster mean, and warns of those that are unlike
#' every cluster. In a composition, a taxon that they lack is a zero.
#'
#' `methods_text()` gives a methods paragraph for this very fit, with its references.
#'
#' `report()` writes one HTML page, which works offline, to explore the fit on.
#'
#' @param fit,object A fit from [bicluster()].
#' @param top How many markers to give for each cluster; `NULL` for all.
#' @param repeats The number of random parts.
#' @param axis `"rows"` or `"columns"`.
#' @param random_state Seeds the parts. By default it follows [set.seed()].
#' @param n_jobs Cores to use; all by default.
#' @param metadata A data frame or vector. It is matched to the samples by its names, or by a column
#'   that holds them. By default, the sample data of the container that was fitted.
#' @param subject If several samples come from one animal, patient or cage: that column's name, or
#'   its values. Without it, samples count as independent. `support()` resamples whole subjects.
#' @param members With `axis = "columns"`, give a row for each feature: its `module`, and its
#'   `recurrence`, which is the share of the parts in which it is in that module again.
#' @param sets Gene sets to name the modules by, as in [enrich()].
#' @param newdata New samples, in any form that [bicluster()] takes. Features are matched by name.
#' @param details Return a data frame of `cluster`, `distance` and `unlike`. The distance is about 1
#'   for a typical member.
#' @param z Give each feature's z-scores.
#' @param path The file to write.
#' @param ... Not used.
#' @return A data frame; for `predict()`, cluster labels; for `normalized()`, a matrix; for
#'   `methods_text()`, a string; for `report()`, `path`, invisibly.
#' @examplesIf engine_available()
#' \donttest{
#' x <- data_gen(n = 30, p = 20)
#' fit <- bicluster(x)
#' markers(fit, top = 2)
#' support(fit, repeats = 5)
#' compare(fit, data.frame(truth = rownames(x)))[, 1:6]
#' predict(fit, x[1:3, ])
#' writeLines(strwrap(methods_text(fit)))
#' report(fit, tempfile(fileext = ".html"))
#' }
#' @name findings
#' @export
markers <- function(fit, top = 10) call_engine("markers", list(fit = encode_fit(fit), top = top))

#' @rdname findings
#' @export
support <- function(fit, repeats = 50, axis = c("rows", "columns"), random_state = NULL,
                    n_jobs = NULL, subject = NULL, members = FALSE) {
  found <- call_engine("support", list(
    fit = encode_fit(fit), repeats = repeats, axis = match.arg(axis),
    random_state = seed_from(random_state), n_jobs = n_jobs,
    subject = encode_subject(subject, all_samples(fit)), members = members
  ))
  if (members) with_features(found, fit) else found
}

encode_subject <- function(subject, samples) {
  if (is.character(subject) && length(subject) == 1) subject else encode_about(subject, samples)
}

with_metadata <- function(fit, metadata, subject) {
  list(fit = encode_fit(fit), metadata = encode_about(metadata, all_samples(fit)),
       subject = encode_subject(subject, all_samples(fit)))
}

#' @rdname findings
#' @export
compare <- function(fit, metadata = NULL, subject = NULL) {
  as_findings(call_engine("compare", with_metadata(fit, metadata, subject)))
}

#' @rdname findings
#' @export
compare_clusters <- function(fit, metadata = NULL, subject = NULL) compare(fit, metadata, subject)

#' @rdname findings
#' @export
normalized <- function(fit, z = FALSE) {
  values <- call_engine("normalized", list(fit = encode_fit(fit), z = z))
  `dimnames<-`(values, dimnames(stored(fit, "data")))
}

#' @rdname findings
#' @importFrom stats predict
#' @export
predict.biadmm_fit <- function(object, newdata, ..., details = FALSE) {
  refuse_others(...)
  if (missing(newdata)) {
    if (details) abort("details needs newdata.")
    return(object$row_labels)
  }
  reading <- object[["reading"]]
  alone <- is.null(dim(newdata)) && is.numeric(newdata)
  if (alone) newdata <- t(newdata)
  assay <- chosen_assay(newdata, if (is_container(newdata)) object[["assay"]])
  x <- as_samples(newdata, "newdata", assay, reading$layer)
  features <- colnames(stored(object, "data"))
  shared <- vapply(1:2, function(axis) sum(dimnames(x)[[axis]] %in% features), 0)
  if (!alone && shared[1] >= shared[2]) x <- oriented(x, newdata, reading$samples)
  named <- !is.null(colnames(x)) && !is.null(colnames(stored(object, "data")))
  known <- if (is_container(newdata)) annotations_of(newdata, assay, x)["sample_data"]
  found <- call_engine("predict", list(fit = encode_fit(object), named = named,
                                       X = encode_described(list(known = known), x)))
  if (!details) return(stats::setNames(found$cluster, rownames(x)))
  if (!anyDuplicated(rownames(x))) rownames(found) <- rownames(x)
  found
}

#' @rdname findings
#' @export
methods_text <- function(fit) call_engine("methods", list(fit = encode_fit(fit)))

#' @rdname findings
#' @export
report <- function(fit, path, metadata = NULL, subject = NULL, sets = NULL) {
  call_engine("report", c(with_metadata(fit, metadata, subject),
                          list(path = path.expand(path), sets = encode_sets(sets))))
  invisible(path)
}
