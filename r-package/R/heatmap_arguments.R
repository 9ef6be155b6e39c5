# The figure's matrix is sorted, so a caller's values for its rows and columns must be sorted too.

in_figure_order <- function(given, shown, size) {
  axes <- list(
    list(arguments = "^(column_(split|labels|order|names_gp)|(top|bottom)_annotation)$",
         tree = "cluster_columns", places = shown$samples, names = colnames(shown$values),
         own = c(shown[c("sample_groups", "split")], shown$annotations)),
    list(arguments = "^(row_(split|labels|order|names_gp)|(left|right)_annotation)$",
         tree = "cluster_rows", places = shown$features, names = rownames(shown$values),
         own = c(shown[c("feature_groups", "feature_labels")], shown$feature_annotations))
  )
  for (axis in axes[lengths(lapply(axes, `[[`, "places")) == size]) {
    for (name in grep(axis$arguments, names(given), value = TRUE)) {
      given[name] <- list(sorted_argument(given[[name]], name, axis))
    }
    tree <- given[[axis$tree]]
    if (inherits(tree, c("hclust", "dendrogram")) &&
          !identical(stats::as.hclust(tree)$labels, axis$names)) {
      abort(axis$tree, " must be a tree of heatmap_data()$values, which is sorted, and not of X.")
    }
  }
  given
}

sorted_argument <- function(value, name, axis) {
  count <- length(axis$places)
  if (is_a(value, "HeatmapAnnotation")) {
    value@anno_list <- lapply(value@anno_list, sorted_annotation, name, axis)
  } else if (inherits(value, "gpar")) {
    value[] <- lapply(value, function(one) if (length(one) == count) one[axis$places] else one)
  } else if (endsWith(name, "_order")) {
    if (is.numeric(value)) value <- match(value, axis$places)
  } else if (NROW(value) == count) {
    places <- places_of(value, axis)
    value <- if (is.null(dim(value))) value[places] else value[places, , drop = FALSE]
  }
  value
}

sorted_annotation <- function(annotation, name, axis) {
  if (annotation@fun@fun_name %in% c("anno_block", "anno_empty")) return(annotation)
  places <- places_of(annotation@fun@var_env$value, axis)
  if (identical(places, seq_along(places))) return(annotation)
  tryCatch(annotation[places], error = function(e) {
    abort("The annotation '", annotation@name, "' of ", name, " cannot be put in the figure's ",
          "order. Use annotations = or split =, or build the figure from heatmap_data().")
  })
}

# Where the values that the figure needs are: by name, as they stand, or in the order of X.
places_of <- function(value, axis) {
  names <- if (is.null(dim(value))) names(value) else rownames(value)
  if (!anyDuplicated(axis$names) && setequal(names, axis$names) && !is_counting(names)) {
    return(match(axis$names, names))
  }
  columns <- if (is.null(dim(value))) list(value) else as.data.frame(value)
  is_own <- function(column) {
    any(vapply(c(axis$own, list(axis$names)), function(own) {
      identical(as.character(own), as.character(column))
    }, NA))
  }
  if (length(value) && all(vapply(columns, is_own, NA))) seq_along(axis$places) else axis$places
}

is_counting <- function(names) identical(names, as.character(seq_along(names)))
