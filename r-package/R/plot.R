# Colours change at these values: evenly, evenly about zero, or by ratios if the data are skewed.
colour_breaks <- function(values, count) {
  limits <- stats::quantile(values, c(0.005, 0.5, 0.995), na.rm = TRUE, names = FALSE)
  if (limits[1] == limits[3]) limits[-2] <- range(values, na.rm = TRUE) + c(0, 1e-9)
  if (min(-limits[1], limits[3]) > max(abs(limits)) / 10) {
    return(seq(-1, 1, length.out = count + 1) * max(abs(limits)))
  }
  if (limits[1] >= 0 && limits[2] - limits[1] < diff(limits[-2]) / 12) {
    least <- min(stats::quantile(values[which(values > 0)], 0.1), limits[3] / 10, na.rm = TRUE)
    return(c(0, exp(seq(log(least), log(limits[3]), length.out = count))))
  }
  seq(limits[1], limits[3], length.out = count + 1)
}

draw_cells <- function(colours, left, bottom, right, top) {
  graphics::rasterImage(grDevices::as.raster(colours), left, bottom, right, top,
                        interpolate = max(dim(colours)) > 1000)
}

draw_names <- function(names, side, at) {
  if (length(names) && length(names) <= 60) {
    short <- ifelse(nchar(names) > 18, paste0(substr(names, 1, 16), ".."), names)
    graphics::mtext(short, side, 0, at = at(seq_along(names) - 0.5) / length(names), las = 2,
                    cex = min(0.7, 22 / length(names)))
  }
}

draw_panel <- function(values, rows, columns, breaks, col, title) {
  graphics::plot.new()
  graphics::plot.window(c(-0.06, 1.01), c(-0.01, 1.06), xaxs = "i", yaxs = "i")
  cells <- col[findInterval(values, breaks, all.inside = TRUE)]
  draw_cells(matrix(replace(cells, is.na(cells), "grey60"), nrow(values)), 0, 0, 1, 1)
  bars <- rep_len(grDevices::palette.colors(10, "Tableau 10"), max(rows, columns))
  draw_cells(as.matrix(bars[rows]), -0.06, 0, -0.015, 1)
  draw_cells(t(bars[columns]), 0, 1.015, 1, 1.06)
  draw_names(colnames(values), 1, identity)
  graphics::title(title, font.main = 1, cex.main = 1, line = 0.6)
}

#' @rdname biadmm_fit
#' @export
plot.biadmm_fit <- function(x, what = c("data", "estimate"), col = NULL, ...) {
  what <- match.arg(what, several.ok = TRUE)
  breaks <- colour_breaks(x$data, if (is.null(col)) 64 else length(col))
  if (is.null(col)) {
    col <- grDevices::hcl.colors(64, if (breaks[1] == -breaks[65]) "Blue-Red 3" else "viridis")
  }
  rows <- order(x$row_labels)
  columns <- order(x$column_labels)
  former <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(former))
  graphics::layout(t(seq_len(length(what) + 1)), widths = c(rep(1, length(what)), 0.4))
  graphics::par(mar = c(4.5, 0.5, 2, 0.2), cex = 0.9)
  titles <- c(data = "Data", estimate = paste("Estimate:", paste(x$n_clusters, collapse = " x ")))
  for (panel in what) {
    draw_panel(x[[panel]][rows, columns, drop = FALSE], x$row_labels[rows],
               x$column_labels[columns], breaks, col, titles[[panel]])
  }
  draw_names(rownames(x$data)[rows], 4, function(place) length(rows) - place)
  graphics::plot.new()
  draw_cells(as.matrix(rev(col)), 0.5, 0.25, 0.6, 0.75)
  ticks <- round(seq(1, length(breaks), length.out = 5))
  graphics::text(0.6, seq(0.25, 0.75, length.out = 5), signif(breaks[ticks], 2), pos = 4,
                 cex = 0.65, offset = 0.2, xpd = NA)
  invisible(x)
}

#' @rdname biadmm_path
#' @export
plot.biadmm_path <- function(x, ...) {
  table <- as.data.frame(x)
  gamma <- table[[if (length(unique(table$row_gamma)) > 1) "row_gamma" else "column_gamma"]]
  graphics::matplot(gamma, table[c("row_clusters", "column_clusters")], type = "o", pch = 16:17,
                    lty = 1, col = c(4, 2), log = if (all(gamma > 0)) "xy" else "y",
                    ylab = "clusters")
  graphics::legend("topright", c("rows", "columns"), pch = 16:17, col = c(4, 2), bty = "n")
  invisible(x)
}
