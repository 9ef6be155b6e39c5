#' Local biclusters
#'
#' Sets of features that are on, or off, together in a subset of the samples, such as sex, an
#' interferon response or a plasmid. A sample or a feature may be in several. They are derived from
#' the fit's modules, and are not its certified blocks. `plot(fit, kind = "biclusters")` draws the
#' strongest.
#'
#' @param fit A fit from [bicluster()].
#' @param masks Return two logical matrices, shaped like the slots of a `Biclust` object of the
#'   biclust package.
#' @return A data frame with a row for each, the strongest first. `samples` and `features` are lists
#'   of names, or of numbers if there are none. `effect` is Cohen's d of the leading features' mean
#'   z-score, and is negative if they are off. One is `distinct` if a gap sets its samples off
#'   better than the same search finds among Gaussian samples. It prints their sizes and
#'   leading features.
#'
#'   With `masks`, a list of `RowxNumber`, samples by biclusters, and `NumberxCol`, biclusters by
#'   the features of `X`.
#' @examplesIf engine_available()
#' \donttest{
#' fit <- bicluster(data_gen(n = 30, p = 20))
#' biclusters(fit)[, c("effect", "distinct")]
#' plot(fit, kind = "biclusters")
#' }
#' @export
biclusters <- function(fit, masks = FALSE) {
  if (!isTRUE(masks) && !isFALSE(masks)) abort("masks must be TRUE or FALSE.")
  found <- call_engine("biclusters", list(fit = encode_fit(fit)))
  ids <- sprintf("B%d", seq_along(found$effect))
  samples <- names(fit$row_labels)
  if (masks) {
    features <- if (ncol(found$columns) == ncol(stored(fit, "data"))) colnames(stored(fit, "data"))
    return(list(RowxNumber = `dimnames<-`(t(found$rows), list(samples, ids)),
                NumberxCol = `dimnames<-`(found$columns, list(ids, features))))
  }
  named <- function(places, names) if (is.null(names)) places else names[places]
  frame <- list2DF(list(
    samples = I(lapply(seq_along(ids), function(k) named(which(found$rows[k, ]), samples))),
    features = I(lapply(found$features, named, colnames(stored(fit, "data")))),
    effect = found$effect, distinct = found$distinct
  ))
  structure(`rownames<-`(frame, ids), class = c("biadmm_biclusters", "data.frame"),
            labels = stats::setNames(unlist(found$labels), colnames(stored(fit, "data"))))
}

#' @export
print.biadmm_biclusters <- function(x, digits = 3, ...) {
  if (!is.list(x[["samples"]]) || !is.list(x[["features"]])) return(NextMethod())
  labels <- attr(x, "labels")
  leading <- vapply(x$features, function(own) {
    own <- as.character(own)
    own <- unique(ifelse(own %in% names(labels), labels[own], own))
    toString(own[cumsum(nchar(own) + 2) <= 36 | seq_along(own) == 1])
  }, "")
  rest <- as.data.frame(x)[setdiff(names(x), c("samples", "features"))]
  print(data.frame(samples = lengths(x$samples), features = lengths(x$features), rest,
                   leading_features = leading), digits = digits, ...)
  invisible(x)
}
