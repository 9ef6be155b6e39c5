#' The hierarchy of a fit
#'
#' `as.hclust()` gives the whole hierarchy of the rows or columns. A merge's height is the gamma by
#' which it has happened. `cut()` gives a certified fit at another level of it.
#'
#' `levels()` gives up to three different levels of the sample clusters, the fit's own first. One is
#' `distinct`, or well separated, if most samples are in clusters whose `p_value` against their
#' neighbours is under 0.02 by Hartigan's dip test.
#'
#' `problem()` gives the convex problem that decided an axis under the default weights. It minimises
#' half the squared distance from `data`, the denoised coordinates of the `members`, plus `gamma`
#' times the distances between rows, by their `weights`. Its `labels` are those of its solution,
#' before unassigned points join, and `gap` is the certificate.
#'
#' `problem(fit, "both")` gives the two-way problem of a joint fit, or of one with other weights on
#' both axes: its `data`, `estimate`, `row_weights`, `column_weights`, `gap`, `constraints` and
#' `nonnegative`, and a pair each of `gamma`, `members` and `labels`.
#'
#' @param x,fit,object A fit from [bicluster()].
#' @param axis `"rows"` or `"columns"`; for `problem()`, also `"both"`.
#' @param rows,columns Numbers of clusters. An axis left `NULL` keeps its clusters.
#' @param ... Not used.
#' @return An `hclust` object; a fit; for `levels()`, a data frame; for `problem()`, a list.
#' @examplesIf engine_available()
#' \donttest{
#' fit <- bicluster(data_gen(n = 30, p = 20))
#' plot(as.hclust(fit))
#' levels(fit)
#' cut(fit, rows = 2)
#' table(problem(fit)$labels)
#' }
#' @name hierarchy
#' @export
as.hclust.biadmm_fit <- function(x, axis = c("rows", "columns"), ...) {
  refuse_others(...)
  axis <- match.arg(axis)
  as_tree(call_engine("linkage", list(fit = encode_fit(x), axis = axis)), stored(x, "data"), axis)
}

#' @rdname hierarchy
#' @importFrom stats as.dendrogram
#' @export
as.dendrogram.biadmm_fit <- function(object, axis = c("rows", "columns"), ...) {
  stats::as.dendrogram(as.hclust.biadmm_fit(object, match.arg(axis)), ...)
}

#' @rdname hierarchy
#' @export
cut.biadmm_fit <- function(x, rows = NULL, columns = NULL, ...) {
  refuse_others(...)
  answer <- call_engine("cut", list(fit = encode_fit(x), rows = encode(rows),
                                    columns = encode(columns)))
  fit <- new_fit(answer$own, shared_parts(answer$shared, stored(x, "data"), x[["assay"]], x),
                 names(x$row_labels))
  fit$reading <- x[["reading"]]
  fit$call <- x[["call"]]
  if (!is.null(fit$call)) {
    fit$call <- fit$call[!names(fit$call) %in% c("gamma", "tuning", "grid")]
    fit$call$n_clusters <- fit$n_clusters
  }
  fit
}

#' @rdname hierarchy
#' @export
levels.biadmm_fit <- function(x) call_engine("levels", list(fit = encode_fit(x)))

#' @rdname hierarchy
#' @export
problem <- function(fit, axis = c("rows", "columns", "both")) {
  axis <- match.arg(axis)
  found <- call_engine("problem", list(fit = encode_fit(fit), axis = axis))
  if (axis == "both") return(two_way_problem(found, dimnames(stored(fit, "data"))))
  names <- dimnames(stored(fit, "data"))[[match(axis, c("rows", "columns"))]][found$members]
  found$weights <- weight_matrix(found$weights, length(found$members), names)
  rownames(found$data) <- names(found$labels) <- names
  found
}

two_way_problem <- function(found, names) {
  axes <- c("rows", "columns")
  names <- lapply(1:2, function(axis) names[[axis]][found$members[[axis]]])
  dimnames(found$data) <- dimnames(found$estimate) <- names
  weights <- c("row_weights", "column_weights")
  found[weights] <- weight_matrices(found[weights], found$data)
  found$labels <- stats::setNames(Map(stats::setNames, found$labels, names), axes)
  names(found$members) <- axes
  found$gamma <- unlist(found$gamma)
  found
}

# From SciPy's linkage matrix.
as_tree <- function(tree, data, axis) {
  n <- nrow(tree) + 1
  if (n == 1) abort("A dendrogram needs at least two ", axis, ".")
  nodes <- tree[, 1:2, drop = FALSE]
  merge <- matrix(as.integer(ifelse(nodes < n, -nodes - 1, nodes - n + 1)), ncol = 2)
  leaves <- vector("list", n - 1)
  for (k in seq_len(n - 1)) {
    leaves[[k]] <- unlist(lapply(merge[k, ], function(j) if (j < 0) -j else leaves[[j]]))
  }
  labels <- dimnames(data)[[match(axis, c("rows", "columns"))]]
  structure(list(merge = merge, height = tree[, 3], order = leaves[[n - 1]], labels = labels,
                 method = "convex biclustering"), class = "hclust")
}
