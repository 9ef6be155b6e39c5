# The data beside the estimate, drawn without the engine.

greys <- c("#3d3d3d", "#858585")

# More samples than pixels are averaged, or single cells would show as speckle.
averaged <- function(values, most = 700) {
  if (ncol(values) <= most) return(values)
  bins <- ceiling(seq_len(ncol(values)) * most / ncol(values))
  t(rowsum(t(values), bins, na.rm = TRUE) / rowsum(1 - is.na(t(values)), bins))
}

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

# A device under 7 x 5 inches gets the same figure, drawn smaller.
zoom <- function() min(1, graphics::par("din") / c(7, 5))

draw_cells <- function(colours, left, bottom, right, top) {
  graphics::rasterImage(grDevices::as.raster(colours), left, bottom, right, top,
                        interpolate = FALSE)
}

default_colours <- function(breaks) {
  grDevices::hcl.colors(64, if (breaks[1] == -breaks[65]) "Blue-Red 3" else "viridis")
}

# Each side is averaged alone, since a device's smoothing would blur the short one too.
draw_values <- function(values, breaks, col) {
  values <- t(averaged(t(averaged(values, 400)), 400))
  cells <- col[findInterval(values, breaks, all.inside = TRUE)]
  draw_cells(matrix(replace(cells, is.na(cells), "grey60"), nrow(values)), 0, 0, 1, 1)
}

# Different names stay different: they lose the words that all share, or else stay whole.
shortened <- function(names) {
  cut_short <- function(x) ifelse(nchar(x) > 18, paste0(substr(x, 1, 16), ".."), x)
  is_distinct <- function(x) length(unique(x)) == length(unique(names))
  if (is_distinct(cut_short(names))) return(cut_short(names))
  words <- regmatches(names, gregexpr("[[:alnum:]]+|[^[:alnum:]]+", names))
  for (side in 1:2) {
    while (min(lengths(words)) > 1 && length(unique(vapply(words, `[`, "", 1))) == 1) {
      words <- lapply(words, `[`, -1)
    }
    words <- lapply(words, rev)
  }
  cores <- vapply(words, paste, "", collapse = "")
  if (is_distinct(cut_short(cores))) cut_short(cores) else cores
}

# In inches: the heat maps, then the sample names, the colour bar and any keys.
panel_widths <- function(count, names, annotations, zoom) {
  room <- function(text) max(0, graphics::strwidth(shortened(text), "inches", cex = 0.7))
  keys <- c(names(annotations), unlist(lapply(annotations, function(one) names(one$key))))
  rest <- c(0.15 + room(if (length(names) <= 60) names), 0.75, if (length(keys)) 0.4 + room(keys))
  c(rep(max((graphics::par("din")[1] / zoom - sum(rest)) / count, 1), count), rest)
}

draw_names <- function(names, side, at, room = 22) {
  if (length(names) && length(names) <= 60) {
    graphics::mtext(shortened(names), side, 0, at = at(seq_along(names) - 0.5) / length(names),
                    las = 2, cex = zoom() * min(0.7, room / length(names)))
  }
}

# Returns each sample's colour, and the key. Earlier annotations have `used` so many colours.
annotation_colours <- function(values, used) {
  if (is.numeric(values) && length(unique(values)) > 8) {
    ramp <- grDevices::hcl.colors(32, "YlGn", rev = TRUE)
    key <- stats::setNames(ramp[c(1, 32)], signif(range(values, na.rm = TRUE), 3))
    return(list(cells = ramp[cut(values, 32, labels = FALSE)], key = key))
  }
  levels <- factor(values)
  palette <- unname(grDevices::palette.colors(NULL, "Polychrome 36"))[-(1:2)]
  key <- palette[(used + seq_len(nlevels(levels)) - 1) %% length(palette) + 1]
  list(cells = key[levels], key = utils::head(stats::setNames(key, levels(levels)), 12))
}

id_column <- function(frame, names) {
  if (ncol(frame) < 2 || !length(names) || anyDuplicated(names)) return(NA)
  Position(function(own) all(names %in% own), frame)
}

sample_annotations <- function(annotations, fit) {
  if (is.null(annotations)) return(list())
  x <- fit$data
  if (is.character(annotations) && all(annotations %in% names(fit[["sample_data"]]))) {
    annotations <- fit$sample_data[annotations]
  }
  frame <- data.frame(annotations, check.names = FALSE)
  given <- if (is.null(dim(annotations))) names(annotations) else attr(frame, "row.names")
  if (!is.na(ids <- id_column(frame, rownames(x)))) {
    given <- as.character(frame[[ids]])
    frame <- frame[-ids]
  }
  order <- name_order(if (is.character(given)) given, rownames(x), "annotations")
  if (is.null(order) && nrow(frame) == length(fit$row_labels)) order <- fit[["kept_samples"]]
  if (!is.null(order)) frame <- frame[order, , drop = FALSE]
  if (nrow(frame) != nrow(x)) {
    abort("annotations has ", nrow(frame), " entries for ", nrow(x), " samples.")
  }
  levels <- vapply(frame, function(own) min(length(unique(own)), 12), 0)
  Map(annotation_colours, frame, cumsum(levels) - levels)
}

draw_numbers <- function(labels, letter, at) {
  runs <- rle(unname(labels))
  long <- runs$lengths > length(labels) / 20
  shown <- runs$values[long]
  middles <- (cumsum(runs$lengths) - runs$lengths / 2)[long] / length(labels)
  if (!length(shown)) return()
  graphics::text(at(middles), labels = paste0(letter, shown), col = "white", cex = 0.55, font = 2,
                 srt = 90 * (letter == "C"))
}

draw_panel <- function(values, rows, columns, breaks, col, title, strips) {
  graphics::plot.new()
  graphics::plot.window(c(-0.06 * (1 + length(strips)), 1.01), c(-0.01, 1.06), xaxs = "i",
                        yaxs = "i")
  draw_values(values, breaks, col)
  bars <- rep_len(greys, max(rows, columns))
  draw_cells(as.matrix(bars[rows]), -0.06, 0, -0.01, 1)
  draw_cells(t(bars[columns]), 0, 1.015, 1, 1.06)
  draw_numbers(rows, "C", function(middles) cbind(-0.035, 1 - middles))
  draw_numbers(columns, "M", function(middles) cbind(middles, 1.0375))
  for (k in seq_along(strips)) {
    draw_cells(as.matrix(strips[[k]]), -0.06 * (k + 1), 0, -0.06 * k - 0.01, 1)
    graphics::mtext(names(strips)[k], 1, 0, at = -0.06 * k - 0.035, las = 2, cex = 0.6 * zoom())
  }
  draw_names(colnames(values), 1, identity)
  graphics::title(title, font.main = 1, cex.main = 1, line = 0.6)
}

draw_keys <- function(annotations) {
  graphics::plot.new()
  top <- 1
  for (k in seq_along(annotations)) {
    key <- annotations[[k]]$key
    drawn <- graphics::legend(0, top, shortened(names(key)), fill = key, title.adj = 0,
                              title = shortened(names(annotations)[k]),
                              bty = "n", border = NA, cex = 0.65, xpd = NA)
    top <- top - drawn$rect$h
  }
}

draw_panels <- function(x, what, col, annotations, main) {
  force(annotations)
  rows <- order(fitted_labels(x))
  breaks <- colour_breaks(x$data, if (is.null(col)) 64 else length(col))
  if (is.null(col)) col <- default_colours(breaks)
  columns <- order(x$column_labels)
  former <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(former))
  widths <- panel_widths(length(what), rownames(x$data), annotations, zoom())
  graphics::layout(t(seq_along(widths)), widths = widths)
  graphics::par(mar = c(4.5, 0.5, 2, 0.2), oma = c(0, 0, 2 * !is.null(main), 0),
                cex = 0.9 * zoom())
  strips <- lapply(annotations, function(one) one$cells[rows])
  titles <- c(data = "Data", estimate = paste("Estimate:", x$n_clusters[1], "x", x$n_clusters[2]))
  for (panel in what) {
    draw_panel(x[[panel]][rows, columns, drop = FALSE], fitted_labels(x)[rows],
               x$column_labels[columns], breaks, col, titles[[panel]],
               if (panel == what[1]) strips)
  }
  draw_names(rownames(x$data)[rows], 4, function(place) length(rows) - place)
  graphics::par(mar = c(4.5, 0, 2, 0))
  graphics::plot.new()
  graphics::plot.new()
  draw_cells(as.matrix(rev(col)), 0, 0.25, 0.15, 0.75)
  ticks <- round(seq(1, length(breaks), length.out = 5))
  graphics::text(0.15, seq(0.25, 0.75, length.out = 5), signif(breaks[ticks], 2), pos = 4,
                 cex = 0.65, offset = 0.2, xpd = NA)
  if (length(annotations)) draw_keys(annotations)
  graphics::title(main, outer = TRUE)
}
