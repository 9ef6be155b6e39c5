#' The hierarchy of a fit
#'
#' `as.hclust()` gives the whole hierarchy of the rows or columns. With the default weights it is
#' the one that they were built from, and a merge's height is the spread left within the clusters
#' after it, as a share of the whole. With any other weights it is that problem's own path, and
#' heights are gammas. `cut()` gives a certified fit at another level of it.
#'
#' @param x A fit from [bicluster()].
#' @param axis `"rows"` or `"columns"`.
#' @param rows,columns Numbers of clusters. An axis left `NULL` keeps its clusters.
#' @param ... Ignored.
#' @return An `hclust` object, or a fit.
#' @examplesIf engine_available()
#' fit <- bicluster(data_gen(n = 30, p = 20))
#' plot(as.hclust(fit))
#' cut(fit, rows = 2)
#' @name hierarchy
#' @export
as.hclust.biadmm_fit <- function(x, axis = c("rows", "columns"), ...) {
  axis <- match.arg(axis)
  as_tree(call_engine("linkage", list(fit = encode_fit(x), axis = axis)), x$data, axis)
}

#' @rdname hierarchy
#' @export
cut.biadmm_fit <- function(x, rows = NULL, columns = NULL, ...) {
  answer <- call_engine("cut", list(fit = encode_fit(x), rows = encode(rows),
                                    columns = encode(columns)))
  new_fit(answer$own, shared_parts(answer$shared, x$data, x[["assay"]], x), names(x$row_labels))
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
