# Arguments that carry names are matched by them.

axis_of <- c(rows = 1, row = 1, row_gamma = 1, samples = 1,
             columns = 2, column = 2, cols = 2, col = 2, column_gamma = 2, features = 2)

# Where the rows' and the columns' entries are; NULL if no name is that of an axis.
axis_order <- function(names, what) {
  axes <- axis_of[as.character(names)]
  if (all(is.na(axes))) return(NULL)
  if (anyNA(axes) || anyDuplicated(axes)) {
    abort(what, " may name rows and columns, once each. Its names are ",
          toString(shQuote(names)), ".")
  }
  match(1:2, axes)
}

as_pair <- function(x, what) {
  order <- axis_order(names(x), what)
  if (is.null(order)) x else unname(x[order])
}

# A sequence of gammas: numbers, one named pair, a list of pairs, or two columns.
as_pairs <- function(x, what) {
  if (length(dim(x)) == 2) {
    order <- axis_order(colnames(x), what)
    return(if (is.null(order)) x else as.matrix(x)[, order, drop = FALSE])
  }
  if (is.null(axis_order(names(x), what))) return(if (is.list(x)) lapply(x, as_pair, what) else x)
  if (length(x) != 2 || length(unique(lengths(x))) > 1) {
    abort(what, " needs as many values for the rows as for the columns.")
  }
  do.call(cbind, as.list(as_pair(x, what)))
}

# Where each wanted name is among the given ones. NULL means to go by position: one side has no
# names, or they are the same, or they have none in common.
name_order <- function(given, wanted, what) {
  order <- match(wanted, given)
  if (all(is.na(order)) || identical(unname(given), unname(wanted))) return(NULL)
  if (anyNA(order)) {
    abort(what, " has some of the names in X, but not '", wanted[is.na(order)][1], "'.")
  }
  if (anyDuplicated(given)) {
    abort(what, " is not in the order of X, and its names repeat, so cannot align.")
  }
  order
}

in_order <- function(x, wanted, what) {
  order <- name_order(if (is.null(dim(x))) names(x) else rownames(x), wanted, what)
  if (is.null(order)) x else if (length(dim(x)) < 2) x[order] else x[order, , drop = FALSE]
}

# Names on one side of a weight matrix serve for both.
aligned <- function(weights, names, what = "A weight matrix") {
  sides <- list(rownames(weights), colnames(weights))
  if (any(lengths(sides) == 0)) sides <- rep(list(unlist(sides)), 2)
  orders <- lapply(sides, name_order, names, what)
  if (!is.null(orders[[1]])) weights <- weights[orders[[1]], , drop = FALSE]
  if (!is.null(orders[[2]])) weights <- weights[, orders[[2]], drop = FALSE]
  weights
}

as_constraints <- function(constraints, features) {
  if (!(is.list(constraints) && length(constraints) == 2)) {
    abort("constraints must be list(B, c), for A %*% B = c.")
  }
  if (identical(names(constraints)[1], "c") || identical(names(constraints)[2], "B")) {
    constraints <- rev(constraints)
  }
  b <- in_order(constraints[[1]], features, "B in constraints")
  list(b, in_order(constraints[[2]], colnames(b), "c in constraints"))
}

by_name <- function(options, x) {
  apply_to <- function(names, convert) {
    for (name in intersect(names, names(Filter(Negate(is.null), options)))) {
      options[[name]] <<- convert(options[[name]], name)
    }
  }
  apply_to(c("gamma", "n_clusters", "nu"), as_pair)
  apply_to(c("gammas", "grid"), as_pairs)
  apply_to("constraints", function(given, name) as_constraints(given, colnames(x)))
  options
}
