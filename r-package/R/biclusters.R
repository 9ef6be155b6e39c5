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
#'   better than the same search finds among Gaussian samples.
#'
#'   With `masks`, a list of `RowxNumber`, samples by biclusters, and `NumberxCol`, biclusters by
#'   the features of `X`.
#' @examplesIf engine_available()
#' fit <- bicluster(data_gen(n = 30, p = 20))
#' biclusters(fit)[, c("effect", "distinct")]
#' plot(fit, kind = "biclusters")
#' @export
biclusters <- function(fit, masks = FALSE) {
  if (!isTRUE(masks) && !isFALSE(masks)) abort("masks must be TRUE or FALSE.")
  found <- call_engine("biclusters", list(fit = encode_fit(fit)))
  ids <- sprintf("B%d", seq_along(found$effect))
  samples <- names(fit$row_labels)
  if (masks) {
    features <- if (ncol(found$columns) == ncol(fit$data)) colnames(fit$data)
    return(list(RowxNumber = `dimnames<-`(t(found$rows), list(samples, ids)),
                NumberxCol = `dimnames<-`(found$columns, list(ids, features))))
  }
  named <- function(places, names) if (is.null(names)) places else names[places]
  frame <- list2DF(list(
    samples = I(lapply(seq_along(ids), function(k) named(which(found$rows[k, ]), samples))),
    features = I(lapply(found$features, named, colnames(fit$data))),
    effect = found$effect, distinct = found$distinct
  ))
  `rownames<-`(frame, ids)
}

draw_bicluster <- function(one, shown, col, left, top, size) {
  right <- left + size[1] - 0.15 - text_width(shortened(unlist(one$labels)), 0.55)
  across <- function(place) left + place / length(one$samples) * (right - left)
  graphics::text(left, top + 0.08, one$title, adj = 0, cex = 0.6, font = 2)
  draw_groups(list(groups = one$clusters, weak = FALSE), across, top + 0.17)
  top <- top + 0.39
  for (strip in shown$strips) {
    draw_cells(t(unlist(strip$cells)[one$samples]), left, top + 0.08, right, top)
    top <- top + 0.1
  }
  depth <- (size[2] - 0.48 - 0.1 * length(shown$strips)) / 12
  bottom <- top + depth * nrow(one$values)
  draw_cells(z_colours(one$values, col, shown$limit), left, bottom, right, top)
  graphics::rect(left, bottom, across(one$size), top)
  graphics::text(right + 0.04, top + depth * (seq_along(one$labels) - 0.5),
                 shortened(unlist(one$labels)), adj = 0, cex = min(0.55, 6 * depth))
}

draw_biclusters <- function(fit, annotations, col, main) {
  shown <- call_engine("pictures", list(
    fit = encode_fit(fit), annotations = encode_about(annotations, all_samples(fit))
  ))
  former <- graphics::par(mar = rep(0, 4), xpd = NA, cex = zoom())
  on.exit(graphics::par(former))
  size <- new_page()
  if (is.null(col)) col <- grDevices::colorRampPalette(diverging)(64)
  graphics::text(0.15, c(0.17, 0.36), c(if (is.null(main)) shown$title else main, shown$subtitle),
                 adj = 0, cex = c(0.8, 0.7), font = 2:1, col = c("black", "grey30"))
  count <- length(shown$pictures)
  if (!count) return()
  across <- min(count, 2)
  cell <- (size - c(1.5, 0.55)) / c(across, ceiling(count / across))
  for (k in seq_len(count) - 1) {
    draw_bicluster(shown$pictures[[k + 1]], shown, col, 0.15 + k %% across * cell[1],
                   0.5 + k %/% across * cell[2], cell)
  }
  draw_overview_key(shown, col, size[1] - 1.3, 0.9)
}
