# Between R values and the engine's.

encode_array <- function(x) {
  size <- if (is.null(dim(x))) length(x) else dim(x)
  list(.kind = "array", bytes = writeBin(as.double(x), raw()), dim = as.list(size))
}

# A sparse matrix crosses as its three vectors.
encode_entries <- function(x) {
  if (!is_a(x, "sparseMatrix")) return(encode_array(x))
  by_rows <- is_a(x, "RsparseMatrix")
  list(.kind = "compressed", by_rows = by_rows, dim = as.list(dim(x)), x = writeBin(x@x, raw()),
       i = writeBin(if (by_rows) x@j else x@i, raw()), p = writeBin(x@p, raw()))
}

# Unnamed rows and columns are numbered from 1, which is how the engine's messages cite them.
encode_table <- function(x) {
  cited <- function(names, size) {
    as.list(if (is.null(names)) seq_len(size) else enc2utf8(paste(names)))
  }
  list(.kind = "table", values = encode_entries(x),
       rows = cited(rownames(x), nrow(x)), columns = cited(colnames(x), ncol(x)))
}

encode_weights <- function(weights, names) {
  if (inherits(weights, "phylo")) weights <- tree_weights(weights)
  if (is.null(dim(weights))) return(encode(weights))
  weights <- aligned(weights, names)
  if (!methods::is(weights, "sparseMatrix")) return(encode_array(as_dense(weights, "weights")))
  general <- methods::as(methods::as(weights, "dMatrix"), "generalMatrix")
  triplets <- methods::as(general, "TsparseMatrix")
  list(.kind = "sparse", i = encode_array(triplets@i), j = encode_array(triplets@j),
       x = encode_array(triplets@x), dim = as.list(dim(weights)))
}

# Small arguments: NA becomes None, and a two-column matrix a list of pairs.
encode <- function(x) {
  if (inherits(x, "biadmm_rule")) return(unclass(x))
  if (length(dim(x)) == 2) return(unname(apply(as.matrix(x), 1, encode, simplify = FALSE)))
  if (is.list(x) || length(x) > 1) return(lapply(unname(x), encode))
  if (length(x) == 1 && !is.na(x)) unname(x)
}

encode_sequence <- function(x) {
  if (is.numeric(x) && is.null(dim(x))) as.list(unname(x)) else encode(x)
}

one_value_each <- function(x) {
  x[] <- lapply(x, as_plain)
  several <- vapply(x, function(own) NCOL(own) > 1 || is.list(own), NA)
  if (any(several)) {
    caution(paste0("These columns hold several values for a sample, and are skipped: ",
                   toString(shQuote(names(x)[several])), "."))
  }
  x[!several]
}

encode_column <- function(column) {
  if (is.numeric(column)) return(encode_array(c(column)))
  lapply(enc2utf8(as.character(column)), encode)
}

# A factor's levels cross with it, since they are its order.
encode_frame <- function(x, title = "metadata") {
  if (is.null(x)) return(NULL)
  if (is.null(dim(x)) && !is.list(x)) {
    x <- data.frame(metadata = unname(x), row.names = if (!anyDuplicated(names(x))) names(x))
    names(x) <- title
  }
  if (is_a(x, "taxonomyTable")) x <- methods::as(x, "matrix")
  if (inherits(x, "Surv")) abort(title, " is a Surv, which cannot be tested or drawn.")
  x <- if (isS4(x) && !is.data.frame(x)) as.data.frame(x) else data.frame(x, check.names = FALSE)
  x <- one_value_each(x)
  list(.kind = "frame", titles = as.list(names(x)), columns = unname(lapply(x, encode_column)),
       factors = unname(lapply(x, Negate(is.numeric))),
       levels = unname(lapply(x, function(own) as.list(enc2utf8(paste(na_free(levels(own))))))),
       rows = if (is.character(attr(x, "row.names"))) as.list(enc2utf8(rownames(x))))
}

na_free <- function(x) x[!is.na(x)]

# Values about the samples, or the names of some that came with the table.
encode_about <- function(values, x, title = "metadata") {
  if (is.null(values)) return(NULL)
  if (is.character(values) && is.null(dim(values)) && length(values) != nrow(x) &&
        is.null(names(values))) {
    return(as.list(values))
  }
  frame <- encode_frame(values, title)
  if (is.null(rownames(x))) frame$rows <- NULL
  frame
}

# The engine knows a design matrix by its intercept, which changes nothing of its span.
encode_protected <- function(protect, known, x) {
  if (inherits(protect, "formula")) {
    protect <- stats::model.matrix(protect, stats::model.frame(protect, known, na.action = NULL))
    if (!any(rownames(protect) %in% rownames(x))) rownames(protect) <- NULL
  }
  if (is.matrix(protect) && is.numeric(protect)) {
    protect <- cbind(in_order(protect, rownames(x), "protect"), 1)
    dimnames(protect) <- NULL
  }
  encode_about(protect, x, "condition")
}

encode_described <- function(options, x) {
  known <- options$known
  extra <- options$feature_metadata
  is_file <- is.character(extra) && length(extra) == 1 && is.null(names(extra))
  c(encode_table(x), Filter(Negate(is.null), list(
    samples = encode_frame(known$sample_data), features = encode_frame(known$feature_data),
    feature_metadata = if (is_file) path.expand(extra) else encode_frame(extra, "name")
  )))
}

decode_frame <- function(x) {
  columns <- lapply(decode(x$columns), function(own) {
    if (is.list(own) && !any(vapply(own, is.list, NA))) as.character(own) else own
  })
  list2DF(stats::setNames(columns, unlist(x$titles)))
}

decode <- function(x) {
  if (!is.list(x)) return(x)
  if (is.null(x[[".kind"]])) return(lapply(x, decode))
  if (x[[".kind"]] == "frame") return(decode_frame(x))
  size <- unlist(x$dim)
  values <- readBin(x$bytes, x[[".kind"]], prod(size))
  if (length(size) > 1) dim(values) <- size
  values
}

encode_options <- function(options, x) {
  apart <- c("X", "assay", "layer", "row_weights", "column_weights", "constraints", "gammas",
             "grid", "adjust", "trend", "protect", "feature_metadata", "entries", "known")
  subject <- if (is.list(options[["tuning"]])) options$tuning[["subject"]]
  if (!is.null(subject)) options$tuning$subject <- NULL
  encoded <- lapply(options[setdiff(names(options), apart)], encode)
  if (!is.null(subject)) encoded$tuning$subject <- encode_subject(subject, x)
  constraints <- options$constraints
  c(encoded, list(
    X = encode_described(options, x),
    adjust = encode_about(options$adjust, x, "batch"),
    trend = encode_about(options$trend, x, "trend"),
    protect = encode_protected(options$protect, options$known$sample_data, x),
    row_weights = encode_weights(options$row_weights, rownames(x)),
    column_weights = encode_weights(options$column_weights, colnames(x)),
    constraints = if (!is.null(constraints)) {
      lapply(unname(constraints), function(part) encode_array(as.matrix(part)))
    },
    gammas = encode_sequence(options[["gammas"]]),
    grid = encode_sequence(options[["grid"]])
  ))
}

weight_matrix <- function(graph, size, names) {
  Matrix::sparseMatrix(graph$ends[, 1], graph$ends[, 2], x = graph$weights, dims = c(size, size),
                       dimnames = list(names, names), symmetric = TRUE)
}

weight_matrices <- function(graphs, x) {
  lapply(1:2, function(axis) weight_matrix(graphs[[axis]], dim(x)[axis], dimnames(x)[[axis]]))
}

# Unnamed rows and columns keep their numbers, as names.
kept_part <- function(x, kept) {
  names <- lapply(1:2, function(axis) {
    own <- dimnames(x)[[axis]]
    if (is.null(own) && length(kept[[axis]]) < dim(x)[axis]) kept[[axis]] else own[kept[[axis]]]
  })
  `dimnames<-`(as_dense(x[kept[[1]], kept[[2]], drop = FALSE]), names)
}

# The labels of the rows of `data`. Fits of versions 1.0 and 1.1 kept all their samples.
fitted_labels <- function(fit) {
  if (is.null(fit[["kept_samples"]])) fit$row_labels else fit$row_labels[fit$kept_samples]
}

# A matrix without columns, by which to match things to all the samples.
all_samples <- function(fit) {
  matrix(0, length(fit$row_labels), 0, dimnames = list(names(fit$row_labels), NULL))
}

# What the fits of one call have in common.
shared_parts <- function(shared, x, assay = NULL, known = list()) {
  summed <- shared[["summed"]]
  if (!is.null(summed)) {
    x <- `rownames<-`(with_annotations(summed$table), rownames(x))
    known$feature_data <- attr(x, "annotations")$feature_data
  }
  if (!identical(dim(x), lengths(shared$kept))) x <- kept_part(x, shared$kept)
  if (!is.null(shared$data) || !stays_sparse(x)) x <- as_dense(x)
  if (!is.null(shared$data)) x[] <- shared$data
  weights <- weight_matrices(shared$graphs, x)
  list(
    row_weights = weights[[1]], column_weights = weights[[2]],
    norm = shared$norm, compositional = shared$compositional, sparsity = shared$sparsity,
    feature_weights = shared$feature_weights, data = x,
    transform = as.character(shared$transform),
    assay = assay, state = shared$state, sample_data = known[["sample_data"]],
    feature_data = known[["feature_data"]],
    taxon_of = if (!is.null(summed)) {
      taxa <- unlist(summed$taxa)
      stats::setNames(replace(taxa, !nzchar(taxa), NA), unlist(summed$ids))
    },
    kept_samples = shared$kept[[1]], kept_features = shared$kept[[2]]
  )
}

# What the engine needs to take up a fit again.
encode_fit <- function(fit) {
  if (!inherits(fit, "biadmm_fit")) abort("fit must be a result of bicluster().")
  fields <- fit[c("gamma", "objective", "gap", "n_iter", "norm", "compositional", "sparsity",
                  "criterion")]
  tuning <- fit[["tuning"]]
  Filter(Negate(is.null), list(
    data = encode_table(stored(fit, "data")),
    blocks = encode_array(coef.biadmm_fit(fit)),
    labels = list(encode_array(fitted_labels(fit)), encode_array(fit$column_labels)),
    weights = lapply(list(fit$row_weights, fit$column_weights), encode_weights, NULL),
    fields = lapply(Filter(Negate(is.null), fields), encode),
    feature_weights = if (!is.null(fit$feature_weights)) encode_array(fit$feature_weights),
    state = fit[["state"]], own_state = fit[["own_state"]],
    native = is.null(fit[["state"]]) && !is.null(fit[["kept_samples"]]),
    tuning = if (!is.null(tuning)) encode_frame(as.data.frame(lapply(tuning, as.double)))
  ))
}

# `samples` are the names of all, of which `data` may hold a sketch.
new_fit <- function(own, shared, samples = rownames(shared$data)) {
  names <- dimnames(shared$data)
  joint <- own[["joint"]]
  estimate <- if (is.null(joint)) {
    in_blocks(own$blocks, fitted_labels(c(own, shared)), own$column_labels, NULL, names)
  } else {
    in_blocks(joint$values, joint$rows, seq_len(ncol(joint$values)), joint$depths, names)
  }
  if (!stays_sparse(shared$data)) estimate <- expanded(estimate)
  fields <- list(
    estimate = estimate,
    row_labels = stats::setNames(own$row_labels, samples),
    column_labels = stats::setNames(own$column_labels, names[[2]]),
    n_clusters = dim(own$blocks), gamma = unlist(own$gamma), objective = own$objective,
    gap = own$gap, converged = own$converged, n_iter = own$n_iter, criterion = own$criterion,
    tuning = if (!is.null(own$tuning)) as.data.frame(own$tuning),
    notes = as.character(own[["notes"]]),
    decided = own[["decided"]], account = unlist(own[["account"]]),
    selected_features = stats::setNames(own$selected_features, names[[2]])
  )
  if (!is.null(joint) || stays_sparse(shared$data)) fields$blocks <- own$blocks
  fields$own_state <- own[["own_state"]]
  if (!is.null(own[["graphs"]])) {
    shared[c("row_weights", "column_weights")] <- weight_matrices(own$graphs, shared$data)
  }
  structure(c(fields, shared), class = "biadmm_fit")
}
