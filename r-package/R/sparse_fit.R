# The fit of a large sparse table holds it as it came, and its estimate as blocks. Each becomes the
# usual matrix when it is read, so that a fit takes no more memory than its table.

stays_sparse <- function(x) is_a(x, "sparseMatrix") && prod(dim(x)) >= 5e6

in_blocks <- function(values, rows, columns, depths, names) {
  parts <- list(values = values, rows = rows, columns = columns, depths = depths, names = names)
  structure(parts, class = "biadmm_blocks")
}

expanded <- function(field) {
  if (inherits(field, "biadmm_blocks")) {
    values <- field$values[field$rows, field$columns, drop = FALSE]
    `dimnames<-`(if (is.null(field$depths)) values else values * field$depths, field$names)
  } else if (is_a(field, "sparseMatrix")) {
    as_dense(field)
  } else {
    field
  }
}

stored <- function(fit, name) .subset2(fit, name)

#' @export
`[[.biadmm_fit` <- function(x, i, exact = TRUE) {
  name <- if (is.numeric(i)) names(x)[i] else names(x)[pmatch(i, names(x))]
  value <- .subset2(x, i, exact = exact)
  if (length(name) == 1 && name %in% c("data", "estimate")) expanded(value) else value
}

#' @export
`$.biadmm_fit` <- function(x, name) x[[name, exact = FALSE]]
