# The figure by modules, from the engine's plain data. Lengths are in inches, from the top left.

greys <- c("#3d3d3d", "#858585")
diverging <- c("#053061", "#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b", "#67001f")

text_width <- function(text, cex) max(0, graphics::strwidth(text, cex = cex))

band_caption <- function(band, named, lines) {
  head <- if (is.null(band$module)) {
    "Most informative"
  } else {
    paste0(if (band$background) "Background" else paste0("M", band$module + 1),
           if (!named) sprintf(" (%s feature%s)", format(band$size, big.mark = ","),
                               if (band$size == 1) "" else "s"))
  }
  head <- c(head, if (!is.null(band$name)) toString(band$name, 40))
  if (named) return(head)
  leaders <- unlist(band$leaders)
  if (lines == 1) return(toString(paste0(head[1], ": ", c(head[-1], leaders)[1]), 45))
  pairs <- vapply(split(leaders, ceiling(seq_along(leaders) / 2)), toString, "")
  utils::head(c(head, if (nchar(toString(leaders)) > 40) pairs else toString(leaders)), lines)
}

# More samples than pixels are averaged, or single cells would show as speckle.
averaged <- function(values, most = 700) {
  if (ncol(values) <= most) return(values)
  bins <- ceiling(seq_len(ncol(values)) * most / ncol(values))
  t(rowsum(t(values), bins, na.rm = TRUE) / rowsum(1 - is.na(t(values)), bins))
}

z_colours <- function(values, col, limit) {
  values <- averaged(values)
  cells <- col[findInterval(values, seq(-limit, limit, length.out = length(col) + 1),
                            all.inside = TRUE)]
  matrix(replace(cells, is.na(cells), "grey72"), nrow(values))
}

# Returns the page's size.
new_page <- function() {
  graphics::plot.new()
  size <- graphics::par("pin") / zoom()
  graphics::plot.window(c(0, size[1]), c(size[2], 0), xaxs = "i", yaxs = "i")
  size
}

draw_groups <- function(shown, across, top) {
  runs <- rle(shown$groups)
  ends <- cumsum(runs$lengths)
  from <- across(ends - runs$lengths)
  fills <- if (shown$weak) "grey88" else rep_len(greys, length(ends))
  graphics::rect(from, top + 0.2, across(ends), top, col = fills, border = "white")
  names <- if (shown$weak) rep("weak split", length(ends)) else paste0("C", runs$values)
  fits <- graphics::strwidth(names, cex = 0.65) < across(ends) - from
  graphics::text((from + across(ends)) / 2, top + 0.1, ifelse(fits, names, ""), cex = 0.6, font = 2,
                 col = if (shown$weak) "grey20" else "white")
  across(ends[-length(ends)])
}

draw_forks <- function(forks, across, top, height) {
  x <- across(forks[, 1:2, drop = FALSE])
  y <- top + height * (1 - forks[, 3:5, drop = FALSE])
  graphics::segments(c(x, x[, 1]), c(y[, 1:2], y[, 3]), c(x, x[, 2]), y[, 3], col = "grey30",
                     lwd = 0.5)
}

draw_bands <- function(shown, col, sides, top, bottom, captions_at) {
  rows <- vapply(shown$bands, function(band) length(band$features), 0)
  shares <- rows + if (shown$named) 0 else mean(rows) / 2
  ends <- top + cumsum(shares) / sum(shares) * (bottom - top)
  starts <- c(top, ends[-length(ends)]) + 0.03
  cells <- z_colours(shown$values, col, shown$limit)
  for (k in seq_along(rows)) {
    depth <- ends[k] - starts[k]
    draw_cells(cells[sum(rows[seq_len(k - 1)]) + seq_len(rows[k]), , drop = FALSE], sides[1],
               ends[k], sides[2], starts[k])
    for (j in seq_along(shown$beside)) {
      own <- unlist(shown$beside[[j]]$cells)[sum(rows[seq_len(k - 1)]) + seq_len(rows[k])]
      draw_cells(as.matrix(own), sides[1] - 0.14 * j, ends[k], sides[1] - 0.14 * j + 0.12,
                 starts[k])
    }
    if (shown$named) {
      graphics::text(sides[2] + 0.05, starts[k] + depth * (seq_len(rows[k]) - 0.5) / rows[k],
                     shortened(unlist(shown$bands[[k]]$features)), adj = 0, cex = 0.6)
    }
    lines <- band_caption(shown$bands[[k]], shown$named, max(floor((depth + 0.03) / 0.115), 1))
    offsets <- 0.115 * (seq_along(lines) - (length(lines) + 1) / 2)
    graphics::text(captions_at, starts[k] + depth / 2 + offsets, lines,
                   adj = 0, cex = 0.6, font = 1 + (seq_along(lines) == 1))
  }
}

draw_overview_key <- function(shown, col, left, top) {
  unit <- paste0(shown$unit, if (anyNA(shown$values)) "; grey is not measured")
  graphics::text(left, top, paste(strwrap(unit, 26), collapse = "\n"), adj = c(0, 0), cex = 0.6)
  draw_cells(t(col), left, top + 0.17, left + 1, top + 0.07)
  graphics::text(left + c(0.1, 0.5, 0.9), top + 0.26, c(-0.8, 0, 0.8) * shown$limit, cex = 0.6)
  top <- top + 0.4
  for (strip in c(shown$strips, shown$beside)) {
    key <- vapply(strip$key, unlist, character(2))
    graphics::text(left, top + 0.08, shortened(strip$title), adj = 0, cex = 0.6, font = 2)
    at <- top + 0.08 + 0.125 * seq_len(ncol(key))
    graphics::rect(left, at - 0.045, left + 0.09, at + 0.045, col = key[2, ], border = NA)
    graphics::text(left + 0.13, at, shortened(key[1, ]), adj = 0, cex = 0.6)
    top <- max(at, top) + 0.14
  }
}

draw_overview <- function(shown, names, col, main) {
  former <- graphics::par(mar = rep(0, 4), xpd = NA, cex = zoom())
  on.exit(graphics::par(former))
  size <- new_page()
  if (is.null(col)) col <- grDevices::colorRampPalette(diverging)(64)
  n <- length(shown$samples)
  names <- if (n <= 60) shortened(names[shown$samples])
  features <- if (shown$named) shortened(unlist(lapply(shown$bands, `[[`, "features")))
  captions <- unlist(lapply(c(1, 3), function(lines) {
    lapply(shown$bands, band_caption, shown$named, lines)
  }))
  beside <- c(0.1 + text_width(features, 0.6), 0.25 + text_width(captions, 0.6))
  sides <- c(0.15 + 0.14 * length(shown$beside), max(size[1] - 1.35 - sum(beside), size[1] / 4))
  across <- function(place) sides[1] + place / n * diff(sides)
  top <- 1.1 + 0.14 * length(shown$strips)
  bottom <- size[2] - 0.15 - text_width(names, 0.55)

  if (is.null(main)) main <- shown$title
  graphics::text(sides[1], c(0.17, 0.36), c(main, shown$subtitle),
                 adj = 0, cex = c(0.8, 0.7) * min(1, (size[1] - 0.4) / text_width(main, 0.92)),
                 font = 2:1, col = c("black", "grey30"))
  if (n > 1 && !shown$ordered) draw_forks(shown$forks, across, 0.5, 0.36)
  edges <- draw_groups(shown, across, 0.88)
  for (k in seq_along(shown$strips)) {
    at <- 0.96 + 0.14 * k
    draw_cells(t(unlist(shown$strips[[k]]$cells)[shown$samples]), sides[1], at + 0.12, sides[2], at)
    graphics::text(sides[2] + 0.05, at + 0.06, shown$strips[[k]]$title, adj = 0, cex = 0.6)
  }
  draw_bands(shown, col, sides, top, bottom, sides[2] + beside[1])
  if (length(edges) %in% seq_len(2 * length(unique(shown$groups)))) {
    graphics::segments(edges, top, edges, bottom, col = "white", lwd = 2)
  }
  if (length(names)) {
    graphics::text(across(seq_len(n) - 0.5), bottom + 0.04, names, srt = 90, adj = 1,
                   cex = min(0.55, 6 * diff(sides) / n))
  }
  draw_overview_key(shown, col, sides[2] + sum(beside), top + 0.3)
}
