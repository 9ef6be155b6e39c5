#' Figures of a fit
#'
#' `plot()` draws a heat map, in which sample clusters are marked C1, C2, ... and modules M1, M2,
#' ... It fills the device, so for a journal's column open one such as
#' `pdf("figure.pdf", 89 / 25.4, 4.5)`. Names that have no room are left out, and are not drawn
#' smaller. [heatmap_data()] returns what is drawn, and [as_heatmap()] hands it to ComplexHeatmap.
#'
#' @param x A fit from [bicluster()].
#' @param kind `"modules"` draws the leading features of the modules that best separate the sample
#'   clusters. `"panels"` draws the whole data beside the estimate; it is the default for a true
#'   checkerboard, and without the engine. `"profiles"` draws each module's score along `order`,
#'   with a line for each group of `split`. `"traits"` draws [module_traits()], `"biclusters"` the
#'   strongest [biclusters()], and `"tuning"` the candidates' scores.
#' @param what Draw these panels: `"data"`, `"estimate"` or both.
#' @param col Colours of the heat map: a vector, or a function from `circlize::colorRamp2()`.
#' @param annotations A data frame or vector about the samples, drawn as bars. It is matched by
#'   name if it and the data have names. Or names of the fitted container's sample data.
#' @param feature_annotations Likewise about the features, or names of the container's feature data.
#' @param sets Gene sets to name the modules by, as in [enrich()].
#' @param order Draw the samples in the order of these values, such as times or a factor; given as
#'   `annotations` is. Of several columns, the first counts most.
#' @param split Draw a panel for each group, such as a treatment; given as `annotations` is. With
#'   this or `order`, the sample clusters are a strip, named `"cluster"`.
#' @param features Names, symbols or numbers of the features to draw and label.
#' @param modules Numbers or names of the modules to draw, in order.
#' @param denoised Draw [denoised()] in place of the data or, in the panels, of the estimate.
#' @param scale `"features"` for z-scores, `"raw"` for `fit$data`, or `"abundance"` for proportions
#'   on a log scale, and for other tables the normalised values.
#' @param colors A list, named by annotations, of their colours: a vector, which may be named by
#'   levels, or a `colorRamp2()` function.
#' @param labels New names for clusters and modules, such as `c(C1 = "Tumour", M3 = "Cell cycle")`.
#' @param title,main A heading in place of the automatic ones. `FALSE`, `NULL` or `""` as `title`
#'   removes them all.
#' @param size The width and height in inches, if not the device's.
#' @param font_size Of all text but the title, in points: by default 7, or 6 in a figure under 5
#'   inches wide.
#' @param dendrograms Whether to draw them.
#' @param metadata,subject For `kind = "traits"`, as in [module_traits()]. `annotations` serves as
#'   `metadata` too.
#' @param ... Not used.
#' @return `x`, invisibly.
#' @examplesIf engine_available()
#' \donttest{
#' fit <- bicluster(data_gen(n = 30, p = 20))
#' study <- data.frame(diet = rep(c("oats", "rice"), 15), day = rep(1:3, each = 10))
#' plot(fit, split = study["diet"], order = study["day"], labels = c(M1 = "Early"), title = FALSE)
#' plot(fit, kind = "profiles", split = study["diet"], order = study["day"])
#' }
#' @name figures
#' @export
plot.biadmm_fit <- function(x, what = c("data", "estimate"), col = NULL, ...,
                            annotations = NULL, main = NULL, kind = NULL,
                            feature_annotations = NULL, sets = NULL, order = NULL,
                            features = NULL, denoised = FALSE, split = NULL, modules = NULL,
                            scale = NULL, colors = NULL, labels = NULL, title = TRUE, size = NULL,
                            font_size = NULL, dendrograms = TRUE, metadata = NULL, subject = NULL) {
  refuse_others(...)
  if (!is.null(kind)) {
    kind <- match.arg(kind, c("modules", "panels", "tuning", "biclusters", "profiles", "traits"))
  }
  if (!missing(what)) kind <- "panels"
  what <- match.arg(what, several.ok = TRUE)
  choices <- mget(figure_choices())
  plain <- all(names(match.call())[-1] %in% c("x", "what", "col", "annotations", "main", "kind"))
  if (identical(kind, "tuning")) {
    draw_tuning(x)
  } else if (plain && all(kind == "panels") && !has_engine_state(x)) {
    draw_panels(x, what, col, sample_annotations(annotations, x), main)
  } else {
    asked <- encode_figure(x, choices)
    asked$options$panels <- as.list(what)
    draw_scene("figure", asked, !is.null(size))
  }
  invisible(x)
}

draw_scene <- function(job, asked, sized) {
  former <- graphics::par(mar = rep(0, 4), xpd = NA)
  on.exit(graphics::par(former))
  graphics::plot.new()
  page <- list(device = as.list(graphics::par("pin")), latin = has_latin_fonts())
  paint(call_engine(job, c(asked, page)), sized)
}

figure_choices <- function() setdiff(names(formals(plot.biadmm_fit)), c("x", "what", "..."))

has_latin_fonts <- function() names(grDevices::dev.cur()) %in% c("pdf", "postscript")

as_texts <- function(x) if (!is.null(x)) as.list(enc2utf8(as.character(x)))

encode_colours <- function(x) {
  codes <- function(x) as.list(grDevices::rgb(t(grDevices::col2rgb(x)), maxColorValue = 255))
  if (is.null(x)) return(NULL)
  if (!is.function(x)) {
    x <- unlist(x)
    return(Filter(length, list(colours = codes(unname(x)), levels = as_texts(names(x)))))
  }
  limits <- attr(x, "breaks")
  if (is.null(limits)) abort("A function of colours must come from circlize::colorRamp2().")
  list(colours = codes(x(seq(min(limits), max(limits), length.out = 255))),
       limits = as.list(range(limits)))
}

# Names cross apart from their values. A vector of colours is named by levels, and a list by
# annotations.
encode_named <- function(x, what, convert) {
  if (is.null(x)) return(NULL)
  if (is.null(names(x)) || !all(nzchar(names(x)))) abort("Each element of ", what, " needs a name.")
  list(as_texts(names(x)), lapply(unname(x), convert))
}

encode_figure <- function(fit, choices) {
  about <- function(name, title = name) encode_about(choices[[name]], all_samples(fit), title)
  if (is.function(choices$colors)) choices[c("col", "colors")] <- list(choices$colors, NULL)
  features <- choices$features
  ids <- colnames(stored(fit, "data"))
  if (is.numeric(features) && !is.null(ids)) features <- ids[features]
  title <- if (is.null(choices$main)) choices$title else choices$main
  colour <- function(one) {
    encoded <- encode_colours(one)
    if (is.list(choices$colors)) encoded else encoded$colours[[1]]
  }
  if (!is.null(choices$sets) && is.null(choices$kind)) choices$kind <- "modules"
  options <- c(
    lapply(choices[c("kind", "scale", "denoised", "dendrograms", "size", "font_size")], encode),
    with_metadata(fit, choices$metadata, choices$subject)[-1],
    list(row_annotations = about("annotations", "metadata"), order = about("order"),
         split = about("split"), features = as_texts(features), modules = as_texts(choices$modules),
         column_annotations = encode_about(choices$feature_annotations,
                                           t(as.matrix(stored(fit, "data")[0, , drop = FALSE]))),
         cmap = encode_colours(if (is.function(choices$col)) choices$col else unname(choices$col)),
         colors = encode_named(choices$colors, "colors", colour),
         labels = encode_named(choices$labels, "labels", function(one) as_texts(one)[[1]]),
         title = if (!length(title) || is.na(title)) FALSE else title)
  )
  list(fit = encode_fit(fit), options = Filter(Negate(is.null), options),
       sets = encode_sets(choices$sets))
}

# The engine has laid the figure out, in points from its top left corner.
paint <- function(scene, sized) {
  page <- 72 * graphics::par("pin")
  zoom <- min(1, page / scene$size)
  if (sized && zoom < 0.99) caution("size is larger than the device, so the figure is reduced.")
  spare <- (page / zoom - scene$size) / 2
  graphics::plot.window(c(-spare[1], scene$size[1] + spare[1]),
                        c(scene$size[2] + spare[2], -spare[2]), xaxs = "i", yaxs = "i")
  unit <- zoom / graphics::par("ps") / graphics::par("cex")
  for (one in scene$shapes) {
    box <- c(one$left, one$top + one$height, one$left + one$width, one$top)
    switch(one$shape,
      text = graphics::text(one$x, one$y, one$text, adj = c(one$align, 0.45), cex = one$size * unit,
                            font = 1 + one$bold, col = one$colour, srt = 90 * one$turned),
      fill = graphics::rect(box[1], box[2], box[3], box[4], col = one$colour, border = NA),
      line = graphics::lines(one$x, one$y, col = one$colour, lwd = one$width * zoom / 0.75,
                             lend = "butt"),
      cells = draw_cells(matrix(unlist(one$palette)[one$places], nrow(one$places)), box[1], box[2],
                         box[3], box[4]),
      curve = paint_curve(one, zoom)
    )
  }
}

paint_curve <- function(one, zoom) {
  graphics::polygon(one$outline, col = grDevices::adjustcolor(one$colour, 0.2), border = NA)
  graphics::lines(one$x, one$y, col = one$colour, lwd = 1.5 * zoom)
  graphics::symbols(one$x, one$y, circles = rep(1.3, length(one$x)), inches = FALSE, add = TRUE,
                    fg = NA, bg = one$colour)
}
