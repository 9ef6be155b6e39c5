# The interface of the authors' package of the same name. Its names are not in this one's style.

legacy_problem <- function(x, nu, gamma, m, phi, prox, niters, standardise = FALSE) {
  x <- require_complete(as_samples(x))
  if (min(dim(x)) < 2) abort("X needs at least two rows and two columns.")
  q <- c(l1 = 1, l2 = 2, "l-inf" = Inf)[as.character(prox)[1]]
  if (is.na(q)) abort('prox must be "l1", "l2" or "l-inf".')
  positive <- c(nu, list(m = m, niters = niters))
  Map(require_number, positive, names(positive), positive = TRUE)
  Map(require_number, c(gamma, list(phi = phi)), c(names(gamma), "phi"))
  graphs <- lapply(list(x, t(x)), function(lines) {
    if (standardise) lines <- t(scale(t(lines)))
    gaussian_graph(replace(lines, is.nan(lines), 0), m, phi)
  })
  list(x = x, graphs = Map(scaled, graphs, unname(gamma)), nu = unlist(nu, use.names = FALSE),
       q = unname(q), niters = niters)
}

legacy_result <- function(state, problem) {
  c(list(A = state$a), lapply(state[c("v", "z", "lambda_1", "lambda_2")], t),
    if (length(problem$nu) == 3) list(lambda_3 = as.matrix(state$lambda_3)))
}

# The mean changes are small wherever the values are, so one iteration can pass for convergence.
say_how_it_ended <- function(taken, change, tol) {
  if (change >= tol) {
    message(sprintf("Did not converge within %d iterations: the largest mean change is %.3g.",
                    taken, change), " Raise niters, or use bicluster().")
  } else if (taken <= 2) {
    message(sprintf("Stopped early, at iteration %d, since the largest mean change (%.3g) is",
                    taken, change), " below tol. That is seldom the optimum: lower tol, or use ",
            "bicluster().")
  }
}

legacy_in_r <- function(problem, tol, output) {
  setup <- admm_setup(problem$x, problem$graphs, problem$nu, problem$q)
  state <- admm_start(setup)
  for (iteration in seq_len(problem$niters)) {
    before <- state
    state <- admm_step(setup, state)
    change <- max(mapply(function(new, old) mean(abs(new - old)), state, before))
    if (output == 1) cat(sprintf("iteration %d: largest mean change %.3g\n", iteration, change))
    if (change < tol) break
  }
  say_how_it_ended(iteration, change, tol)
  c(legacy_result(state, problem), niters = iteration)
}

legacy_in_python <- function(problem, tol, output) {
  state <- call_engine("all_pairs", list(
    X = encode_array(problem$x),
    graphs = lapply(problem$graphs, function(graph) lapply(weighted_only(graph), encode_array)),
    nu = as.list(problem$nu), norm = problem$q, niters = problem$niters, tol = tol,
    output = output == 1
  ))
  say_how_it_ended(state$taken, state$change, tol)
  # The engine returns the weighted pairs. Any other has a zero multiplier and a plain difference.
  for (axis in 1:2) {
    graph <- problem$graphs[[axis]]
    plain <- differences(if (axis == 1) state$a else t(state$a), graph$ends)
    parts <- c(c("v", "z")[axis], paste0("lambda_", axis))
    state[parts] <- Map(function(full, weighted) {
      full[graph$weights > 0, ] <- weighted
      full
    }, list(plain, 0 * plain), state[parts])
  }
  c(legacy_result(state, problem), iters = state$taken - 1L)
}

# nolint start: object_name_linter.

#' Functions of the authors' biADMM package
#'
#' Scripts written for the package of Wang, Yao, Hu and Li keep running, and with `prox = "l2"`
#' give the same iterates. New code should call [bicluster()], which is far faster and certifies
#' its answer.
#'
#' `prox = "l1"` and `"l-inf"` give different results here: they use the true proximal maps of
#' those norms, which the original did not.
#'
#' @param X A complete matrix.
#' @param nu1,nu2,nu3 ADMM's penalty parameters for rows, columns and the row sums.
#' @param gamma_1,gamma_2 The penalties on rows and columns.
#' @param m,phi Neighbours and decay of the weights, which are taken on `X` as it is.
#' @param prox `"l1"`, `"l2"` or `"l-inf"`.
#' @param niters The most iterations.
#' @param tol Stop once every variable's mean absolute change is below this. A message says if
#'   that does not happen, or happens at once.
#' @param weight.scale If 1, standardise rows and columns before taking their distances.
#' @param output If 1, print a line for each iteration.
#' @return A list of the estimate `A`; the differences `v` and `z` and multipliers `lambda_1` and
#'   `lambda_2`, with a column for every pair; `lambda_3` if compositional; and `niters`. The
#'   `.speed` forms, which need the engine, return `iters` instead, counted from 0 as before.
#' @examples
#' x <- data_gen(n = 20, p = 12)
#' fit <- biADMM(x, 1, 1, 100, 100, niters = 20, output = 0)
#' dim(fit$v)
#' @export
biADMM <- function(X, nu1, nu2, gamma_1, gamma_2, m = 5, phi = 0.5, prox = "l2", niters = 1000,
                   tol = 0.1, output = 1) {
  gamma <- list(gamma_1 = gamma_1, gamma_2 = gamma_2)
  problem <- legacy_problem(X, list(nu1 = nu1, nu2 = nu2), gamma, m, phi, prox, niters)
  legacy_in_r(problem, tol, output)
}

#' @rdname biADMM
#' @export
biC.ADMM <- function(X, nu1, nu2, nu3, gamma_1, gamma_2, m = 5, phi = 0.5, prox = "l2",
                     niters = 1000, tol = 1e-5, weight.scale = 1, output = 1) {
  nu <- list(nu1 = nu1, nu2 = nu2, nu3 = nu3)
  gamma <- list(gamma_1 = gamma_1, gamma_2 = gamma_2)
  legacy_in_r(legacy_problem(X, nu, gamma, m, phi, prox, niters, weight.scale == 1), tol, output)
}

#' @rdname biADMM
#' @export
biADMM.speed <- function(X, nu1, nu2, gamma_1, gamma_2, m = 5, phi = 0.5, prox = "l2", niters = 10,
                         tol = 0.1, output = 1) {
  gamma <- list(gamma_1 = gamma_1, gamma_2 = gamma_2)
  problem <- legacy_problem(X, list(nu1 = nu1, nu2 = nu2), gamma, m, phi, prox, niters)
  legacy_in_python(problem, tol, output)
}

#' @rdname biADMM
#' @export
biC.ADMM.speed <- function(X, nu1, nu2, nu3, gamma_1, gamma_2, m = 5, phi = 0.5, prox = "l2",
                           niters = 10, tol = 0.1, weight.scale = 1, output = 1) {
  nu <- list(nu1 = nu1, nu2 = nu2, nu3 = nu3)
  gamma <- list(gamma_1 = gamma_1, gamma_2 = gamma_2)
  problem <- legacy_problem(X, nu, gamma, m, phi, prox, niters, weight.scale == 1)
  legacy_in_python(problem, tol, output)
}

#' Helpers of the authors' biADMM package
#'
#' `data_gen()` draws a checkerboard, calling [set.seed()] as the original did. `sylvester()` solves
#' `A X + X B = C`. `elk()` gives the indicator vectors of the two ends of every pair.
#'
#' @param seed.cluster,seed.data Seeds for the clusters and for the noise.
#' @param n,p Numbers of rows and columns.
#' @param theta Standard deviation of the noise.
#' @param row_group,col_group Numbers of clusters.
#' @param A,B,C Matrices, the first two square.
#' @param tol Ignored.
#' @return `data_gen()`: a matrix whose names give the true clusters. `sylvester()`: a matrix.
#'   `elk()`: a list of `el1` and `el2` for the rows, and `ek1` and `ek2` for the columns.
#' @examples
#' data_gen(n = 4, p = 3)
#' sylvester(diag(2), diag(3), matrix(1, 2, 3))
#' elk(3, 2)
#' @export
data_gen <- function(seed.cluster = 123, seed.data = 654, n, p, theta = 2, row_group = 4,
                     col_group = 4) {
  set.seed(seed.cluster)
  means <- matrix(sample.int(21, row_group * col_group, replace = TRUE) - 11, row_group)
  # Each label takes a whole permutation's worth of draws, which keeps the original's stream.
  rows <- replicate(n, sample.int(row_group)[1])
  columns <- replicate(p, sample.int(col_group)[1])
  set.seed(seed.data)
  noise <- matrix(stats::rnorm(n * p, sd = theta), n, byrow = TRUE,
                  dimnames = list(paste0("row", rows), paste0("col", columns)))
  noise + means[rows, columns, drop = FALSE]
}

#' @rdname data_gen
#' @export
sylvester <- function(A, B, C, tol = 1e-4) {
  a <- as.matrix(A)
  schur <- Matrix::Schur(as.matrix(B) + 0)
  upper <- as.matrix(schur$T)
  right <- as.matrix(C %*% schur$Q)
  y <- 0 * right
  # The real Schur form has 2 x 2 diagonal blocks for complex eigenvalues.
  below <- upper[row(upper) == col(upper) + 1]
  for (block in split(seq_len(ncol(upper)), cumsum(c(TRUE, below == 0)))) {
    system <- diag(length(block)) %x% a + t(upper[block, block]) %x% diag(nrow(a))
    y[, block] <- solve(system, c(right[, block] - y %*% upper[, block]))
  }
  unname(tcrossprod(y, as.matrix(schur$Q)))
}

# nolint end

#' @rdname data_gen
#' @export
elk <- function(n, p) {
  indicator <- function(size, end) diag(size)[, all_pairs(size)[, end], drop = FALSE]
  list(el1 = indicator(n, 1), el2 = indicator(n, 2), ek1 = indicator(p, 1), ek2 = indicator(p, 2))
}
