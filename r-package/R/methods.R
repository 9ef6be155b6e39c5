#' Methods for a fit
#'
#' `fitted()` gives the checkerboard, `coef()` its value in each block, and `residuals()` the data
#' less it. That checkerboard is constant on each block, so it suits tables whose features share one
#' scale, as the paper's do. For counts, or wherever features differ in abundance, use [denoised()].
#' A joint fit's estimate has each feature's baseline put back, and `coef()` gives its block means.
#'
#' `summary()` gives the convex problems with their gammas and gaps, the clusters' sizes, leading
#' markers and the data's block means.
#' `as.data.frame()` gives a line for each row and each column, with its cluster.
#' [plot()][figures] has a page of its own.
#'
#' @param x,object A fit from [bicluster()].
#' @param row.names,optional,... Not used.
#' @return As described above; `print()` returns `x` invisibly.
#' @examples
#' fit <- bicluster(data_gen(n = 30, p = 20), gamma = 3000, engine = "r")
#' summary(fit)
#' head(as.data.frame(fit))
#' plot(fit)
#' @name biadmm_fit
#' @export
print.biadmm_fit <- function(x, ...) {
  lines <- printed_lines(x)
  writeLines(append(lines, sprintf("  Assay     %s", as.character(x[["assay"]])), 1))
  invisible(x)
}

has_engine_state <- function(x) !is.null(x[["state"]]) && engine_available()

# Without the engine, only what the fit itself holds can be said.
printed_lines <- function(x) {
  if (has_engine_state(x)) return(unlist(call_engine("printed", list(fit = encode_fit(x)))))
  c(sprintf("Biclustering of %d samples x %d features", length(x$row_labels),
            ncol(stored(x, "data"))),
    sprintf("  Samples   %d clusters (%s)", x$n_clusters[1], toString(tabulate(x$row_labels), 60)),
    sprintf("  Features  %d clusters", x$n_clusters[2]),
    if (!x$converged) "  Warning   the solver has NOT converged; raise max_iter or tol",
    sprintf("  Note      %s", x[["notes"]]),
    "  Next      plot(), fitted(); summary() has the method's details")
}

detail_lines <- function(x) {
  if (has_engine_state(x)) return(unlist(call_engine("details", list(fit = encode_fit(x)))))
  c(sprintf("  Clusters  %s", x[["decided"]]),
    sprintf("  Gamma     %.4g (rows), %.4g (columns)%s", x$gamma[1], x$gamma[2],
            if (is.null(x$criterion)) "" else paste(", chosen by", x$criterion)),
    sprintf("  Objective %.7g, %s: gap %.1e after %d iterations", x$objective,
            if (x$converged) "certified optimal" else "NOT converged", x$gap, x$n_iter),
    "            (the gap holds for these weights and gammas, not for their choice)")
}

#' @rdname biadmm_fit
#' @export
summary.biadmm_fit <- function(object, ...) {
  refuse_others(...)
  means <- block_means(object$data, fitted_labels(object), object$column_labels)
  dimnames(means) <- list(rows = seq_len(nrow(means)), columns = seq_len(ncol(means)))
  structure(list(fit = object, row_sizes = tabulate(object$row_labels),
                 column_sizes = tabulate(object$column_labels), block_means = means,
                 markers = leading_markers(object)),
            class = "summary.biadmm_fit")
}

leading_markers <- function(fit) {
  if (is.null(fit[["state"]]) || !fit$n_clusters[1] %in% 2:60 || !engine_available()) return(NULL)
  found <- markers(fit, 4)
  called <- if (is.null(found[["label"]])) found$feature else found$label
  called <- paste0(called, ifelse(found$auc < 0.5, " (low)", ""))
  vapply(split(called, found$cluster), function(own) toString(unique(own), 90), "")
}

#' @export
print.summary.biadmm_fit <- function(x, ...) {
  writeLines(c(utils::head(printed_lines(x$fit), -1), detail_lines(x$fit)))
  cat("\nRow cluster sizes:", toString(x$row_sizes, 200),
      "\nColumn cluster sizes:", toString(x$column_sizes, 200),
      "\n\nBlock means of the data (up to 12 x 12):\n")
  shown <- lapply(pmin(dim(x$block_means), 12), seq_len)
  print(signif(x$block_means[shown[[1]], shown[[2]], drop = FALSE], 3))
  if (length(x[["markers"]])) {
    cat("\nLeading markers:", sprintf("  C%s  %s", names(x$markers), x$markers), sep = "\n")
  }
  invisible(x)
}

#' @rdname biadmm_fit
#' @importFrom stats fitted
#' @export
fitted.biadmm_fit <- function(object, ...) {
  refuse_others(...)
  object$estimate
}

#' @rdname biadmm_fit
#' @importFrom stats coef
#' @export
coef.biadmm_fit <- function(object, ...) {
  refuse_others(...)
  firsts <- lapply(list(fitted_labels(object), object$column_labels),
                   function(x) match(seq_len(max(x)), x))
  blocks <- object[["blocks"]]
  if (is.null(blocks)) blocks <- object$estimate[firsts[[1]], firsts[[2]], drop = FALSE]
  dimnames(blocks) <- list(rows = seq_len(nrow(blocks)), columns = seq_len(ncol(blocks)))
  blocks
}

#' @rdname biadmm_fit
#' @importFrom stats residuals
#' @export
residuals.biadmm_fit <- function(object, ...) {
  refuse_others(...)
  object$data - object$estimate
}

#' @rdname biadmm_fit
#' @export
as.data.frame.biadmm_fit <- function(x, row.names = NULL, # nolint: object_name_linter.
                                     optional = FALSE, ...) {
  named <- function(labels) if (is.null(names(labels))) seq_along(labels) else names(labels)
  data.frame(axis = rep(c("row", "column"), c(length(x$row_labels), ncol(stored(x, "data")))),
             name = as.character(c(named(x$row_labels), named(x$column_labels))),
             cluster = unname(c(x$row_labels, x$column_labels)))
}

#' Methods for a path
#'
#' `path[[i]]`, `lapply(path, ...)` and `for (fit in as.list(path))` give whole fits. A bare
#' `for` ignores classes, and gives their compact forms. `as.data.frame()` and `summary()` give a
#' line for each. `plot()` draws the numbers of clusters along the path. `as.hclust()` gives a
#' dendrogram, in which two items merge at the gamma from which they stay fused.
#'
#' @param x,object A path from [bicluster_path()].
#' @param i An index.
#' @param axis `"rows"` or `"columns"`.
#' @param row.names,optional,... Ignored.
#' @return As described above; `print()` and `plot()` return `x` invisibly.
#' @examplesIf engine_available()
#' \donttest{
#' path <- bicluster_path(data_gen(n = 30, p = 20))
#' path[[10]]
#' for (fit in as.list(path[1:3])) print(dim(fit$estimate))
#' cutree(as.hclust(path, "columns"), 4)
#' }
#' @name biadmm_path
#' @export
print.biadmm_path <- function(x, ...) {
  cat("Convex biclustering path of", length(x), "fits\n")
  print(as.data.frame(x), digits = 4)
  invisible(x)
}

#' @rdname biadmm_path
#' @export
`[[.biadmm_path` <- function(x, i) new_fit(unclass(x)[[i]], attr(x, "shared"))

#' @rdname biadmm_path
#' @export
`[.biadmm_path` <- function(x, i) {
  structure(unclass(x)[i], shared = attr(x, "shared"), class = class(x))
}

#' @rdname biadmm_path
#' @export
as.list.biadmm_path <- function(x, ...) lapply(seq_along(x), function(i) x[[i]])

#' @rdname biadmm_path
#' @export
as.data.frame.biadmm_path <- function(x, row.names = NULL, # nolint: object_name_linter.
                                      optional = FALSE, ...) {
  do.call(rbind, lapply(unclass(x), function(one) {
    data.frame(row_gamma = one$gamma[[1]], column_gamma = one$gamma[[2]],
               row_clusters = nrow(one$blocks), column_clusters = ncol(one$blocks),
               one[c("objective", "gap", "n_iter")])
  }))
}

#' @rdname biadmm_path
#' @export
summary.biadmm_path <- function(object, ...) as.data.frame(object)

#' @rdname biadmm_path
#' @export
fitted.biadmm_path <- function(object, ...) lapply(object, fitted)

#' @rdname biadmm_path
#' @importFrom stats as.hclust
#' @export
as.hclust.biadmm_path <- function(x, axis = c("rows", "columns"), ...) {
  refuse_others(...)
  axis <- match.arg(axis)
  tree <- attr(x, "trees")[[axis]]
  if (is.null(tree)) abort("A dendrogram needs a whole path whose gammas rise together.")
  as_tree(tree, attr(x, "shared")$data, axis)
}
