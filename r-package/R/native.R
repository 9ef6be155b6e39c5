# bicluster(engine = "r"): the plain R ADMM, stopped by its duality gap.

require_number <- function(value, name, lengths = 1, positive = FALSE) {
  valid <- is.numeric(value) && length(value) %in% lengths && all(is.finite(value) & value >= 0)
  if (!valid || (positive && any(value == 0))) {
    abort(name, " must be ", if (length(lengths) > 1) "one or two finite numbers" else
      "a finite number", if (positive) " above 0." else " of 0 or more.")
  }
  value
}

require_entries <- function(faults, problem) {
  if (any(faults)) {
    at <- which(faults, arr.ind = TRUE)[1, ]
    abort("X is ", problem, " in row ", at[1], ", column ", at[2], ".")
  }
}

require_complete <- function(x) {
  if (!length(x)) abort("X is empty.")
  require_entries(!is.finite(x), "missing or infinite")
  x
}

native_graph <- function(weights, x, name) {
  if (is.null(weights) || identical(weights, "paper")) weights <- paper_weights()
  if (identical(weights, "neighbors")) abort(name, ' = "neighbors" needs engine = "python".')
  if (inherits(weights, "biadmm_rule")) {
    centred <- x - mean(x)
    m <- require_number(weights$m, "m", positive = TRUE)
    unit <- centred / max(norm(centred, "F"), 1e-300)
    return(weighted_only(gaussian_graph(unit, m, require_number(weights$phi, "phi"))))
  }
  weights <- unname(as.matrix(aligned(weights, rownames(x))))
  valid <- identical(dim(weights), rep(nrow(x), 2)) && all(is.finite(weights) & weights >= 0)
  if (!valid || !isSymmetric(weights)) {
    abort(name, " must be a symmetric ", nrow(x), " x ", nrow(x), " matrix of weights, ",
          "none of them negative or missing.")
  }
  ends <- all_pairs(nrow(x))
  weighted_only(list(ends = ends, weights = as.double(weights[ends])))
}

by_first_appearance <- function(keys) match(keys, unique(keys))

# Labels the groups that edges with a (nearly) zero split variable connect.
fused_groups <- function(split, ends, size, limit) {
  labels <- seq_len(size)
  for (l in which(rowSums(split^2) <= limit / size)) {
    labels[labels == labels[ends[l, 2]]] <- labels[ends[l, 1]]
  }
  by_first_appearance(labels)
}

block_means <- function(x, rows, columns) {
  sums <- function(values) t(rowsum(t(rowsum(values, rows, na.rm = TRUE)), columns))
  unname(sums(x) / sums(1 - is.na(x)))
}

fusion_penalty <- function(a, graph, q) {
  gaps <- abs(differences(a, graph$ends))
  sum(graph$weights * if (q == Inf) apply(gaps, 1, max) else rowSums(gaps^q)^(1 / q))
}

# ADMM's multipliers always lie in their norm balls, so they give a lower bound at every step.
certified_board <- function(problem, state, limit) {
  x <- problem$x
  rows <- fused_groups(state$v, problem$rows$ends, nrow(x), limit)
  columns <- fused_groups(state$z, problem$columns$ends, ncol(x), limit)
  blocks <- block_means(state$a, rows, columns)
  if (problem$nu[3] > 0) blocks <- blocks + c(1 - blocks %*% tabulate(columns)) / ncol(x)
  a <- blocks[rows, columns, drop = FALSE]
  objective <- sum((x - a)^2) / 2 + fusion_penalty(a, problem$rows, problem$q) +
    fusion_penalty(t(a), problem$columns, problem$q)
  pull <- gathered(problem$d1, state$lambda_1) + t(gathered(problem$d2, state$lambda_2)) +
    state$lambda_3
  lower <- sum(state$lambda_3) - sum(pull * x) - sum(pull^2) / 2
  exact <- objective <= 1e-28 * sum(x^2)
  list(a = a, objective = objective, gap = if (exact) 0 else max(1 - lower / objective, 0))
}

native_solve <- function(problem, tol, max_iter) {
  state <- admm_start(problem)
  board <- list(objective = 0)
  for (iteration in seq_len(max_iter)) {
    state <- admm_step(problem, state)
    if (iteration %% 10 == 0 || iteration == max_iter) {
      board <- certified_board(problem, state, 0.01 * tol * board$objective)
      if (board$gap <= tol) break
    }
  }
  if (board$gap > tol) {
    caution(sprintf("Stopped at max_iter = %d with a duality gap of %.2g. Raise max_iter or tol.",
                    iteration, board$gap), convergence = TRUE)
  }
  c(board, n_iter = iteration)
}

native_options <- function(options) {
  for (name in c("n_clusters", "sparsity", "constraints", "nonnegative", "tuning", "grid",
                 "transform", "adjust", "trend", "protect", "feature_metadata", "top", "rank",
                 "min_prevalence", "joint")) {
    if (!identical(options[[name]], eval(formals(bicluster)[[name]]))) {
      abort(name, ' needs engine = "python".')
    }
  }
  q <- c("1" = 1, "2" = 2, inf = Inf)[tolower(options$norm[1])]
  if (is.na(q)) abort('norm must be 1, 2 or "inf".')
  nu <- if (is.null(options[["nu"]])) 2 else require_number(options[["nu"]], "nu", 1:2, TRUE)
  list(
    gamma = rep_len(require_number(options$gamma, 'With engine = "r", gamma', 1:2), 2),
    q = unname(q), nu = rep_len(nu, 2), tol = require_number(options$tol, "tol"),
    max_iter = ceiling(require_number(options$max_iter, "max_iter", positive = TRUE))
  )
}

native_fit <- function(x, options, assay) {
  settings <- native_options(options)
  compositional <- isTRUE(options$compositional)
  require_complete(x)
  if (compositional) {
    require_entries(x < 0, "negative")
    if (any(rowSums(x) == 0)) abort("Sample ", which.min(rowSums(x)), " has no reads. Drop it.")
    x <- x / rowSums(x)
  }
  graphs <- list(native_graph(options$row_weights, x, "row_weights"),
                 native_graph(options$column_weights, t(x), "column_weights"))
  penalised <- lapply(Map(scaled, graphs, settings$gamma), weighted_only)
  centre <- if (compositional) 0 else mean(x) # against cancellation in the bound
  problem <- admm_setup(x - centre, penalised, c(settings$nu, if (compositional) 1), settings$q)
  board <- native_solve(problem, settings$tol, settings$max_iter)

  keys <- function(margin) apply(matrix(sprintf("%a", board$a), nrow(x)), margin, toString)
  rows <- by_first_appearance(keys(1))
  columns <- by_first_appearance(keys(2))
  own <- list(
    blocks = board$a[!duplicated(rows), !duplicated(columns), drop = FALSE] + centre,
    row_labels = rows, column_labels = columns, gamma = settings$gamma,
    objective = board$objective, gap = board$gap, converged = board$gap <= settings$tol,
    n_iter = board$n_iter, selected_features = rep(TRUE, ncol(x))
  )
  shared <- list(graphs = graphs, norm = if (settings$q == Inf) "inf" else settings$q,
                 compositional = compositional, kept = lapply(dim(x), seq_len))
  new_fit(own, shared_parts(shared, x, assay))
}
