#' A figure's data, and the figure as a ComplexHeatmap
#'
#' `heatmap_data()` returns what [plot()][figures] draws. `as_heatmap()` makes the same figure with
#' ComplexHeatmap, to change further or to join to others.
#'
#' @param fit A fit from [bicluster()].
#' @param ... The choices of [plot()][figures], by name. `as_heatmap()` passes any other argument to
#'   `ComplexHeatmap::Heatmap()`, where it replaces ours. Here `split` always splits the samples,
#'   and the device sets the size. What has a value for each sample, such as `column_split` or a
#'   `top_annotation`, is matched by its names, or else is taken to be in the order of X. Only what
#'   comes from `heatmap_data()` is in the order of the figure. The same holds for the features, if
#'   all are drawn.
#' @return `heatmap_data()`: a list, in the figure's order. `values` is the features x samples
#'   matrix. `feature_groups`, `sample_groups` and `split` are factors that give each feature's
#'   module, and each sample's cluster and panel. It also has `annotations`, `feature_annotations`,
#'   `feature_labels`, `colors` and `unit`. `as_heatmap()`: a `Heatmap`.
#' @examplesIf engine_available() && requireNamespace("ComplexHeatmap", quietly = TRUE)
#' \donttest{
#' fit <- bicluster(data_gen(n = 30, p = 20))
#' dim(heatmap_data(fit)$values)
#' as_heatmap(fit, labels = c(C1 = "Controls"), border = TRUE)
#' }
#' @export
heatmap_data <- function(fit, ...) {
  given <- list(...)
  do.call(refuse_others, given[!is_choice(given)])
  drawn_tables(fit, given)[c("values", "feature_groups", "sample_groups", "split", "annotations",
                             "feature_annotations", "feature_labels", "colors", "unit")]
}

is_choice <- function(given) {
  c(names(given), rep("", length(given)))[seq_along(given)] %in% figure_choices()
}

in_appearance <- function(x) if (length(x)) factor(unlist(x), unique(unlist(x)))

strip_values <- function(strip) {
  if (!is.null(strip$numbers) && !isTRUE(strip$dated)) return(strip$numbers)
  texts <- vapply(strip$values, function(one) c(one, NA_character_)[1], "", USE.NAMES = FALSE)
  if (strip$ramp) return(as.Date(floor(strip$numbers), origin = "1970-01-01"))
  factor(texts, as.character(unlist(strip$texts)))
}

drawn_tables <- function(fit, given) {
  choices <- formals(plot.biadmm_fit)[figure_choices()]
  choices[names(given)] <- given
  latin <- grDevices::dev.cur() == 1 || has_latin_fonts()
  shown <- call_engine("heatmap_data", c(encode_figure(fit, choices), list(latin = latin)))
  named <- function(names, places) if (is.null(names)) as.character(places) else names[places]
  dimnames(shown$values) <- list(named(colnames(stored(fit, "data")), shown$features),
                                 named(rownames(stored(fit, "data")), shown$samples))
  strips <- lapply(shown$annotations, function(side) {
    stats::setNames(side, vapply(side, `[[`, "", "title"))
  })
  frames <- Map(function(side, names) {
    frame <- list2DF(lapply(side, strip_values), length(names))
    if (anyDuplicated(names)) frame else `rownames<-`(frame, names)
  }, strips, rev(dimnames(shown$values)))
  groups <- c("feature_groups", "sample_groups", "split")
  shown[groups] <- lapply(groups, function(name) in_appearance(shown[[name]]))
  shown[c("annotations", "feature_annotations")] <- frames
  shown$feature_labels <- unlist(shown$feature_labels)
  shown$colors <- lapply(c(strips[[1]], strips[[2]]), function(one) {
    colours <- as.character(unlist(one$colours))
    stats::setNames(if (one$ramp) colours[c(1, length(colours))] else colours, unlist(one$texts))
  })
  c(shown, list(strips = strips))
}

legend_style <- function(size, ...) {
  list(title_gp = grid::gpar(fontsize = size, fontface = "bold"),
       labels_gp = grid::gpar(fontsize = size), grid_width = grid::unit(size, "pt"),
       grid_height = grid::unit(size, "pt"), ...)
}

complex_annotation <- function(strips, which, size, missing) {
  if (!length(strips)) return(NULL)
  values <- lapply(strips, function(one) {
    if (one$ramp) return(one$numbers)
    levels <- strip_values(one[names(one) != "numbers"])
    if (anyNA(levels)) levels <- factor(levels, union(levels(levels), "missing"))
    replace(levels, is.na(levels), "missing"[anyNA(levels)])
  })
  colours <- lapply(strips, function(one) {
    stops <- unlist(one$colours)
    if (!one$ramp) {
      codes <- c(stats::setNames(as.character(stops), unlist(one$texts)), missing = missing)
      return(codes[!duplicated(names(codes))])
    }
    circlize::colorRamp2(seq(one$limits[1], one$limits[2], length.out = length(stops)), stops,
                         space = "sRGB")
  })
  legends <- lapply(strips, function(one) {
    c(legend_style(size), if (one$ramp) list(at = one$limits, labels = unlist(one$texts)))
  })
  ComplexHeatmap::HeatmapAnnotation(
    df = list2DF(values), col = colours, which = which, na_col = missing,
    simple_anno_size = grid::unit(1.2 * size, "pt"), annotation_legend_param = legends,
    annotation_name_gp = grid::gpar(fontsize = size),
    annotation_name_side = if (which == "row") "bottom" else "left"
  )
}

# A log scale is made by its colours, so the matrix keeps its values.
complex_colours <- function(shown, size) {
  scale <- shown$shading
  along <- if (scale$log) log else identity
  places <- seq(along(scale$low), along(scale$high), length.out = length(scale$stops))
  col <- circlize::colorRamp2(if (scale$log) exp(places) else places, unlist(scale$stops),
                              space = "sRGB")
  at <- if (scale$log) 10^seq(ceiling(log10(scale$low)), log10(scale$high)) else shown$ticks
  percent <- scale$log && grepl("proportion", shown$unit)
  labels <- if (percent) sprintf("%g%%", 100 * at) else sprintf("%g", at)
  legend <- legend_style(size, title = paste(strwrap(shown$unit, 14), collapse = "\n"), at = at,
                         labels = labels)
  if (scale$log) legend$break_dist <- rep(1, length(at) - 1)
  list(col = col, heatmap_legend_param = legend)
}

#' @rdname heatmap_data
#' @export
as_heatmap <- function(fit, ...) {
  if (!requireNamespace("ComplexHeatmap", quietly = TRUE)) {
    abort("as_heatmap() needs the package ComplexHeatmap, from Bioconductor.")
  }
  given <- list(...)
  ours <- is_choice(given)
  shown <- drawn_tables(fit, given[ours])
  size <- c(given[["font_size"]], 7)[1]
  text <- grid::gpar(fontsize = size)
  columns <- if (shown$rearranged) shown$split else shown$sample_groups
  captions <- match(levels(shown$feature_groups), unlist(shown$captions$groups))
  thin <- c(table(shown$feature_groups)) < nrow(shown$values) / 20
  captions <- unlist(shown$captions$texts)[captions]
  captions[thin] <- sub(" \\([0-9,]+( features?)?\\)\n", ": ", captions[thin])
  arguments <- c(complex_colours(shown, size), list(
    matrix = shown$values, name = shown$unit, na_col = shown$missing, cluster_rows = FALSE,
    cluster_columns = FALSE, row_split = shown$feature_groups, column_split = columns,
    row_title = if (!anyNA(captions)) captions else character(),
    row_title_rot = 0, row_title_gp = text, column_title_gp = text,
    column_title_rot = 90 * (length(columns) && min(table(columns)) / length(columns) < 0.1),
    row_gap = grid::unit(ifelse(thin | c(thin[-1], FALSE), size, 2), "pt"),
    column_gap = grid::unit(2, "pt"),
    row_labels = unlist(shown$names), show_row_names = shown$named, row_names_gp = text,
    show_column_names = ncol(shown$values) <= 30 && !is.null(rownames(stored(fit, "data"))),
    column_names_gp = text, use_raster = FALSE,
    top_annotation = complex_annotation(shown$strips[[1]], "column", size, shown$missing),
    left_annotation = complex_annotation(shown$strips[[2]], "row", size, shown$missing)
  ))
  if ("row_split" %in% names(given)) arguments[c("row_title", "row_gap")] <- NULL
  if (is.character(given[["title"]]) && nzchar(shown$title)) arguments$column_title <- shown$title
  arguments[names(given)[!ours]] <- in_figure_order(given[!ours], shown, dim(stored(fit, "data")))
  do.call(ComplexHeatmap::Heatmap, arguments)
}
