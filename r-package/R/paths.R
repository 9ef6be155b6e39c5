# Figures over a range of gammas.

#' @rdname biadmm_path
#' @param kind `"counts"` draws the numbers of clusters. `"snapshots"` draws the estimate at up to
#'   12 fits, or over a grid of both gammas, with the names of up to 40 features.
#' @export
plot.biadmm_path <- function(x, ..., kind = c("counts", "snapshots")) {
  refuse_others(...)
  table <- as.data.frame(x)
  if (match.arg(kind) == "snapshots") draw_snapshots(x, table) else draw_counts(table)
  invisible(x)
}

draw_counts <- function(table) {
  gamma <- table[[if (length(unique(table$row_gamma)) > 1) "row_gamma" else "column_gamma"]]
  graphics::matplot(gamma, table[c("row_clusters", "column_clusters")], type = "o", pch = 16:17,
                    lty = 1, col = c(4, 2), log = if (all(gamma > 0)) "xy" else "y",
                    ylab = "clusters")
  graphics::legend("topright", c("rows", "columns"), pch = 16:17, col = c(4, 2), bty = "n")
}

# The fits to draw, as a matrix of their places. Row gammas rise down a grid.
snapshot_places <- function(table) {
  spread <- function(x, most) x[unique(round(seq(1, length(x), length.out = most)))]
  values <- lapply(table[c("row_gamma", "column_gamma")], function(own) sort(unique(own)))
  if (min(lengths(values)) > 1 && prod(lengths(values)) == nrow(unique(table[1:2]))) {
    pairs <- outer(spread(values[[1]], 6), spread(values[[2]], 6), paste)
    return(matrix(match(pairs, paste(table$row_gamma, table$column_gamma)), nrow(pairs)))
  }
  shown <- spread(seq_len(nrow(table)), 12)
  across <- min(length(shown), 4)
  matrix(shown[seq_len(across * ceiling(length(shown) / across))], ncol = across, byrow = TRUE)
}

draw_snapshots <- function(path, table) {
  places <- snapshot_places(table)
  fits <- lapply(stats::na.omit(c(t(places))), function(i) path[[i]])
  orders <- Map(function(axis, labels) {
    coarsest_first <- order(vapply(fits, function(fit) fit$n_clusters[axis], 0))
    do.call(order, lapply(fits[coarsest_first], function(fit) unname(fit[[labels]])))
  }, 1:2, c("row_labels", "column_labels"))
  breaks <- colour_breaks(fits[[1]]$data, 64)
  col <- default_colours(breaks)
  names <- if (length(orders[[2]]) <= 40) colnames(fits[[1]]$data)[orders[[2]]]
  former <- graphics::par(mfrow = dim(places), mar = c(0.3, 0.3, 2.2, 0.3), cex = 0.7,
                          oma = c(if (length(names)) 5 else 0, 0, 0, 0))
  on.exit(graphics::par(former))
  for (k in seq_along(fits)) {
    fit <- fits[[k]]
    graphics::plot.new()
    graphics::plot.window(0:1, 0:1, xaxs = "i", yaxs = "i")
    draw_values(fit$estimate[orders[[1]], orders[[2]], drop = FALSE], breaks, col)
    graphics::title(sprintf("gamma %.3g, %.3g\n%d x %d clusters", fit$gamma[1], fit$gamma[2],
                            fit$n_clusters[1], fit$n_clusters[2]), font.main = 1, cex.main = 0.9)
    if (k > length(fits) - ncol(places)) draw_names(names, 1, identity, 36 / ncol(places))
  }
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
