# Algorithms 1 and 2 of Wang, Yao, Hu and Li (2021), in plain R. Each edge is a row of a matrix.

# The proximal map of sigma times the q-norm, on each row of u.
prox_rows <- function(u, sigma, q) {
  soft <- function(level) sign(u) * pmax(abs(u) - level, 0)
  if (q == 1) return(soft(sigma))
  if (q == 2) return(u * pmax(1 - sigma / pmax(sqrt(rowSums(u^2)), 1e-300), 0))
  # The maximum norm clips at the level that takes a total of sigma off the row.
  level <- vapply(seq_len(nrow(u)), function(l) {
    max((cumsum(sort(abs(u[l, ]), decreasing = TRUE)) - sigma[l]) / seq_len(ncol(u)), 0)
  }, 0)
  u - soft(level)
}

incidence <- function(ends, size) {
  m <- nrow(ends)
  Matrix::sparseMatrix(rep(seq_len(m), 2), c(ends), x = rep(c(1, -1), each = m), dims = c(m, size))
}

differences <- function(a, ends) a[ends[, 1], , drop = FALSE] - a[ends[, 2], , drop = FALSE]

gathered <- function(d, by_edge) as.matrix(Matrix::crossprod(d, by_edge))

# Solves m a + a n = g, given the eigendecompositions of symmetric m and n.
sylvester_symmetric <- function(m, n, g) {
  core <- crossprod(m$vectors, g %*% n$vectors) / outer(m$values, n$values, "+")
  tcrossprod(m$vectors %*% core, n$vectors)
}

# `graphs` hold the edges' ends and their weights times gamma. A third nu makes it biC-ADMM.
admm_setup <- function(x, graphs, nu, q) {
  nu <- c(nu, 0)
  d1 <- incidence(graphs[[1]]$ends, nrow(x))
  d2 <- incidence(graphs[[2]]$ends, ncol(x))
  list(
    x = unname(x), rows = graphs[[1]], columns = graphs[[2]], nu = nu, q = q, d1 = d1, d2 = d2,
    m = eigen(diag(nrow(x)) + nu[1] * gathered(d1, d1), symmetric = TRUE),
    n = eigen(nu[2] * gathered(d2, d2) + nu[3], symmetric = TRUE)
  )
}

admm_start <- function(problem) {
  v <- matrix(0, nrow(problem$d1), ncol(problem$x))
  z <- matrix(0, nrow(problem$d2), nrow(problem$x))
  list(a = 0 * problem$x, v = v, z = z, lambda_1 = v, lambda_2 = z,
       lambda_3 = numeric(nrow(problem$x)))
}

admm_step <- function(problem, state) {
  nu <- problem$nu
  g <- problem$x + gathered(problem$d1, state$lambda_1 + nu[1] * state$v) +
    t(gathered(problem$d2, state$lambda_2 + nu[2] * state$z)) + nu[3] + state$lambda_3
  a <- sylvester_symmetric(problem$m, problem$n, g)
  by_row <- differences(a, problem$rows$ends)
  by_column <- differences(t(a), problem$columns$ends)
  v <- prox_rows(by_row - state$lambda_1 / nu[1], problem$rows$weights / nu[1], problem$q)
  z <- prox_rows(by_column - state$lambda_2 / nu[2], problem$columns$weights / nu[2], problem$q)
  list(a = a, v = v, z = z,
       lambda_1 = state$lambda_1 + nu[1] * (v - by_row),
       lambda_2 = state$lambda_2 + nu[2] * (z - by_column),
       lambda_3 = state$lambda_3 + nu[3] * (1 - rowSums(a)))
}

all_pairs <- function(size) {
  firsts <- seq_len(size - 1)
  cbind(rep(firsts, size - firsts), sequence(size - firsts, firsts + 1L))
}

# The paper's weights between the rows of x, for all pairs; zero unless they are neighbours.
gaussian_graph <- function(x, m, phi) {
  ends <- all_pairs(nrow(x))
  if (!nrow(ends)) return(list(ends = ends, weights = numeric()))
  squares <- as.matrix(stats::dist(x))^2
  diag(squares) <- Inf
  near <- apply(squares, 1, rank, ties.method = "first") <= m
  weights <- (near | t(near))[ends] * exp(-phi * (squares[ends] - min(squares)) / ncol(x))
  list(ends = ends, weights = weights / sum(weights) / sqrt(ncol(x)))
}

weighted_only <- function(graph) {
  kept <- graph$weights > 0
  list(ends = graph$ends[kept, , drop = FALSE], weights = graph$weights[kept])
}

scaled <- function(graph, gamma) list(ends = graph$ends, weights = gamma * graph$weights)
