# From R's containers to a plain matrix, and between R values and the engine's.

is_a <- function(x, ...) isS4(x) && any(vapply(c(...), methods::is, NA, object = x))

assay_names <- function(x) {
  if (is_a(x, "ExpressionSet")) return(union("exprs", Biobase::assayDataElementNames(x)))
  names <- SummarizedExperiment::assayNames(x)
  if (is.null(names)) seq_along(SummarizedExperiment::assays(x)) else names
}

# The name or number of the assay to fit; NULL for an input that has none.
chosen_assay <- function(x, assay) {
  if (!is_a(x, "SummarizedExperiment", "ExpressionSet")) {
    if (!is.null(assay)) abort("assay applies to a SummarizedExperiment or an ExpressionSet.")
    return(NULL)
  }
  names <- assay_names(x)
  chosen <- if (is.null(assay)) names[1] else if (is.numeric(assay)) names[assay] else assay
  if (length(chosen) != 1 || !chosen %in% names) {
    abort("assay must be one of ", toString(shQuote(names)), ".")
  }
  if (is.null(assay) && length(names) > 1) {
    message("Using the assay '", chosen, "'. Choose another with assay = : ",
            toString(shQuote(names[-1])), ".")
  }
  chosen
}

as_samples <- function(x, name = "X", assay = chosen_assay(x, NULL)) {
  if (is_a(x, "ExpressionSet")) {
    x <- t(Biobase::assayDataElement(x, assay))
  } else if (is_a(x, "phyloseq", "otu_table")) {
    counts <- phyloseq::otu_table(x)
    x <- methods::as(counts, "matrix")
    if (phyloseq::taxa_are_rows(counts)) x <- t(x)
  } else if (is_a(x, "SummarizedExperiment")) {
    x <- t(as.matrix(SummarizedExperiment::assay(x, assay)))
  } else if (is.data.frame(x)) {
    text <- which(!vapply(x, is_number, NA))
    if (length(text)) {
      abort("Column '", names(x)[text[1]], "' of ", name, " does not hold numbers. ",
            "Drop it, convert it, or make it the row names.")
    }
  }
  if (length(dim(x)) != 2) abort(name, " must be a samples x features matrix or data frame.")
  x <- as.matrix(x)
  if (!is_number(x)) abort(name, " must hold numbers, not ", typeof(x), " values.")
  matrix(as.double(x), nrow(x), ncol(x), dimnames = dimnames(x))
}

# What a container knows of its samples and its features, as data frames in their order.
annotations_of <- function(x) {
  found <- if (is_a(x, "ExpressionSet")) {
    list(Biobase::pData(x), Biobase::fData(x))
  } else if (is_a(x, "phyloseq")) {
    samples <- phyloseq::sample_data(x, errorIfNULL = FALSE)
    taxa <- phyloseq::tax_table(x, errorIfNULL = FALSE)
    list(if (!is.null(samples)) {
      methods::as(samples, "data.frame")[phyloseq::sample_names(x), , drop = FALSE]
    }, if (!is.null(taxa)) methods::as(taxa, "matrix")[phyloseq::taxa_names(x), , drop = FALSE])
  } else if (is_a(x, "SummarizedExperiment")) {
    list(SummarizedExperiment::colData(x), SummarizedExperiment::rowData(x))
  } else {
    list(NULL, NULL)
  }
  plain <- function(frame) {
    if (!NCOL(frame) || is.null(frame)) return(NULL)
    if (is.matrix(frame)) return(as.data.frame(frame))
    simple <- Filter(function(j) is.atomic(frame[[j]]) && is.null(dim(frame[[j]])), colnames(frame))
    columns <- lapply(stats::setNames(nm = simple), function(j) frame[[j]])
    names <- if (!anyDuplicated(rownames(frame))) rownames(frame)
    if (length(simple)) data.frame(columns, row.names = names, check.names = FALSE)
  }
  list(sample_data = plain(found[[1]]), feature_data = plain(found[[2]]))
}

is_number <- function(x) is.numeric(x) || is.logical(x)

encode_array <- function(x) {
  size <- if (is.null(dim(x))) length(x) else dim(x)
  list(.kind = "array", bytes = writeBin(as.double(x), raw()), dim = as.list(size))
}

# Unnamed rows and columns are numbered from 1, which is how the engine's messages cite them.
encode_table <- function(x) {
  cited <- function(names, size) {
    as.list(if (is.null(names)) seq_len(size) else enc2utf8(unname(names)))
  }
  list(.kind = "table", values = encode_array(x),
       rows = cited(rownames(x), nrow(x)), columns = cited(colnames(x), ncol(x)))
}

encode_weights <- function(weights, names) {
  if (is.null(dim(weights))) return(encode(weights))
  weights <- aligned(weights, names)
  if (!methods::is(weights, "sparseMatrix")) return(encode_array(as_samples(weights, "weights")))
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

encode_frame <- function(x, title = "metadata") {
  if (is.null(x)) return(NULL)
  if (is.null(dim(x)) && !is.list(x)) {
    x <- data.frame(metadata = unname(x), row.names = if (!anyDuplicated(names(x))) names(x))
    names(x) <- title
  }
  if (is_a(x, "taxonomyTable")) x <- methods::as(x, "matrix")
  x <- if (isS4(x) && !is.data.frame(x)) as.data.frame(x) else data.frame(x, check.names = FALSE)
  cells <- function(column) {
    if (is.numeric(column)) encode_array(column) else lapply(enc2utf8(as.character(column)), encode)
  }
  list(.kind = "frame", titles = as.list(names(x)), columns = unname(lapply(x, cells)),
       factors = unname(lapply(x, Negate(is.numeric))),
       rows = if (is.character(attr(x, "row.names"))) as.list(enc2utf8(rownames(x))))
}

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

encode_described <- function(options, x) {
  known <- annotations_of(options$X)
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
  apart <- c("X", "assay", "row_weights", "column_weights", "constraints", "gammas", "grid",
             "adjust", "feature_metadata")
  encoded <- lapply(options[setdiff(names(options), apart)], encode)
  constraints <- options$constraints
  c(encoded, list(
    X = encode_described(options, x),
    adjust = encode_about(options$adjust, x, "batch"),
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

# What the fits of one call have in common.
shared_parts <- function(shared, x, assay = NULL, known = list()) {
  if (!is.null(shared$data)) x[] <- shared$data
  list(
    row_weights = weight_matrix(shared$graphs[[1]], nrow(x), rownames(x)),
    column_weights = weight_matrix(shared$graphs[[2]], ncol(x), colnames(x)),
    norm = shared$norm, compositional = shared$compositional, sparsity = shared$sparsity,
    feature_weights = shared$feature_weights, data = x,
    transform = as.character(shared$transform), notes = as.character(shared$notes),
    assay = assay, state = shared$state, sample_data = known[["sample_data"]],
    feature_data = known[["feature_data"]]
  )
}

# What the engine needs to take up a fit again.
encode_fit <- function(fit) {
  if (!inherits(fit, "biadmm_fit")) abort("fit must be a result of bicluster().")
  fields <- fit[c("gamma", "objective", "gap", "n_iter", "norm", "compositional", "sparsity")]
  Filter(Negate(is.null), list(
    data = encode_table(fit$data),
    blocks = encode_array(coef.biadmm_fit(fit)),
    labels = list(encode_array(fit$row_labels), encode_array(fit$column_labels)),
    weights = lapply(list(fit$row_weights, fit$column_weights), encode_weights, NULL),
    fields = lapply(Filter(Negate(is.null), fields), encode),
    feature_weights = if (!is.null(fit$feature_weights)) encode_array(fit$feature_weights),
    state = fit[["state"]]
  ))
}

new_fit <- function(own, shared) {
  names <- dimnames(shared$data)
  estimate <- own$blocks[own$row_labels, own$column_labels, drop = FALSE]
  dimnames(estimate) <- names
  fields <- list(
    estimate = estimate,
    row_labels = stats::setNames(own$row_labels, names[[1]]),
    column_labels = stats::setNames(own$column_labels, names[[2]]),
    n_clusters = dim(own$blocks), gamma = unlist(own$gamma), objective = own$objective,
    gap = own$gap, converged = own$converged, n_iter = own$n_iter, criterion = own$criterion,
    tuning = if (!is.null(own$tuning)) as.data.frame(own$tuning),
    decided = own[["decided"]],
    selected_features = stats::setNames(own$selected_features, names[[2]])
  )
  structure(c(fields, shared), class = "biadmm_fit")
}
