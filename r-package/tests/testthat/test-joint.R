study <- function() {
  set.seed(1)
  groups <- rep(1:3, 12)
  raised <- outer(groups, rep(1:4, each = 20), "==")
  means <- exp(rep(stats::runif(80, 3, 7), each = 36) + 1.5 * raised)
  counts <- matrix(stats::rpois(length(means), means * stats::rgamma(length(means), 20, 20)), 36,
                   dimnames = list(paste0("s", 1:36), paste0("taxon", 1:80)))
  list(counts = counts, groups = groups)
}

test_that("one problem decides a joint fit, and its methods work after saveRDS()", {
  needs_engine()
  drawn <- study()
  saveRDS(bicluster(drawn$counts, joint = TRUE, compositional = TRUE), file <- tempfile())
  fit <- readRDS(file)
  expect_equal(unname(fit$row_labels), drawn$groups)
  expect_equal(unname(rowSums(fitted(fit))), rep(1, 36))
  expect_gte(min(fitted(fit)), 0)
  expect_equal(unname(dim(coef(fit))), unname(fit$n_clusters))
  expect_equal(unname(predict(fit, drawn$counts[1:3, ])), 1:3)
  expect_equal(max(cut(fit, rows = 2)$row_labels), 2)
  expect_match(methods_text(fit), "One two-way problem decided both axes")
  expect_match(drawn_text(fit), "estimate", all = FALSE, ignore.case = TRUE)

  solved <- problem(fit, "both")
  again <- do.call(bicluster, c(list(solved$data), solved[c(
    "gamma", "row_weights", "column_weights", "constraints", "nonnegative"
  )]))
  expect_equal(fitted(again), solved$estimate, tolerance = 1e-3)
  expect_error(problem(fit, "rows"), "both", class = "biadmm_error")
})

test_that("a joint path has snapshots with a key, a strip and every name", {
  needs_engine()
  drawn <- study()
  path <- bicluster_path(drawn$counts, joint = TRUE, n_gammas = 4)
  expect_equal(path[[2]]$row_labels,
               bicluster(drawn$counts, path[[2]]$gamma, joint = TRUE)$row_labels)
  taxa <- paste0("taxon", 1:45)
  texts <- drawn_text(path, annotations = data.frame(arm = letters[drawn$groups]), features = taxa)
  expect_true(all(c("arm", taxa) %in% texts))
  expect_match(texts, "z-score", all = FALSE)
})

test_that("an axis keeps its own weights", {
  needs_engine()
  chain <- 1 * (abs(outer(1:20, 1:20, "-")) == 1)
  fit <- bicluster(board()$x, 1, weights = "paper", column_weights = chain)
  expect_equal(unname(as.matrix(fit$column_weights)), chain)
})

test_that("the authors' functions say when they stop early", {
  needs_engine()
  x <- abs(board(12, 8)$x)
  expect_message(biADMM(x, 1, 1, 10, 10, niters = 3, tol = 1e-9, output = 0), "not converge")
  expect_message(biC.ADMM.speed(x / rowSums(x), 1, 1, 1, 1, 1, output = 0), "Stopped early")
})
