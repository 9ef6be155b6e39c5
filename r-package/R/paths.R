# Figures over a range of gammas.

#' @rdname biadmm_path
#' @param kind `"counts"` draws the numbers of clusters. `"snapshots"` draws the estimate at up to
#'   12 fits, or over a grid of both gammas, with features down each panel. It fills the device,
#'   and names as many features as have room.
#' @param annotations,scale,features,size For the snapshots, as in [plot()][figures] of a fit.
#' @export
plot.biadmm_path <- function(x, ..., kind = c("counts", "snapshots"), annotations = NULL,
                             scale = NULL, features = NULL, size = NULL) {
  refuse_others(...)
  asked <- !is.null(c(annotations, scale, features, size))
  if (missing(kind) && asked) kind <- "snapshots"
  if (match.arg(kind) == "snapshots") {
    draw_snapshots(x, annotations, scale, features, size)
  } else if (asked) {
    abort('annotations, scale, features and size are only for kind = "snapshots".')
  } else {
    draw_counts(as.data.frame(x))
  }
  invisible(x)
}

draw_counts <- function(table) {
  gamma <- table[[if (length(unique(table$row_gamma)) > 1) "row_gamma" else "column_gamma"]]
  graphics::matplot(gamma, table[c("row_clusters", "column_clusters")], type = "o", pch = 16:17,
                    lty = 1, col = c(4, 2), log = if (all(gamma > 0)) "xy" else "y",
                    ylab = "clusters")
  graphics::legend("topright", c("rows", "columns"), pch = 16:17, col = c(4, 2), bty = "n")
}

draw_snapshots <- function(path, annotations, scale, features, size) {
  fits <- lapply(path, encode_fit)
  own <- c("blocks", "labels", "fields", "own_state")
  choices <- list(annotations = annotations, scale = scale, features = features, size = size)
  options <- encode_figure(path[[1]], choices)$options
  draw_scene("snapshots", list(
    shared = fits[[1]], fits = lapply(fits, function(fit) fit[intersect(own, names(fit))]),
    options = options[intersect(c("row_annotations", names(choices)), names(options))]
  ), !is.null(size))
}

draw_tuning <- function(fit) {
  table <- fit[["tuning"]]
  if (is.null(table)) abort("This fit has no tuning scores, since its gamma was given.")
  former <- graphics::par(mfrow = 1:2)
  on.exit(graphics::par(former))
  for (word in c("row", "column")) {
    counts <- table[[paste0(word, "_clusters")]]
    chosen <- table[[paste0(word, "_gamma")]][table$chosen]
    graphics::plot(counts, table$score, log = "x", pch = 16, col = "grey40", font.main = 1,
                   xlab = paste(word, "clusters"), ylab = paste(fit$criterion, "score"),
                   main = sprintf("chosen: gamma = %.3g", chosen), cex.main = 0.9)
    graphics::points(counts[table$chosen], table$score[table$chosen], pch = 8, cex = 2, col = 2)
  }
}
