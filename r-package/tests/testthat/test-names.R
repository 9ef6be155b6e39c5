test_that("pairs go by their names", {
  needs_engine()
  x <- board()$x
  expect_identical(bicluster(x, n_clusters = c(columns = 2, rows = 4))$n_clusters, c(4L, 2L))
  expect_identical(bicluster(x, n_clusters = c(rows = 3))$n_clusters, c(3L, 4L))
  for (engine in c("python", "r")) {
    expect_equal(bicluster(x, c(columns = 1, rows = 2), engine = engine)$gamma, c(2, 1))
  }
  forms <- list(data.frame(columns = 1:2, rows = 3:4), list(columns = 1:2, rows = 3:4),
                list(c(columns = 1, rows = 3), c(rows = 4, columns = 2)))
  for (gammas in forms) {
    expect_equal(as.data.frame(bicluster_path(x, gammas))$row_gamma, c(3, 4))
  }
  expect_identical(max(simulate_checkerboard(n_clusters = c(columns = 2, rows = 5))$row_labels), 5L)
  expect_error(bicluster(x, c(rows = 1, colums = 2)), "colums", class = "biadmm_error")
})

test_that("labels, weights and constraints go by name, and NA is no class", {
  needs_engine()
  b <- board()
  labels <- rev(replace(setNames(b$rows, rownames(b$x)), 1:10, NA))
  expect_equal(max(bicluster(b$x, tuning = known_labels(b$x, labels))$tuning$score), 1)
  expect_error(known_labels(b$x, labels[-1]), "but not 's30'")
  first <- setNames(1:20 <= 5, colnames(b$x))
  fit <- bicluster(b$x, 1, constraints = list(c = 3, B = rev(first)))
  expect_equal(unname(rowSums(fit$estimate[, 1:5])), rep(3, 30))
  weights <- as.matrix(fit$row_weights)
  expect_equal(as.matrix(bicluster(b$x, 1, row_weights = weights[, 30:1])$row_weights), weights)
})

test_that("the assay is chosen, and named", {
  needs_engine()
  for (name in c("SummarizedExperiment", "Biobase")) skip_if_not_installed(name)
  x <- board()$x
  both <- SummarizedExperiment::SummarizedExperiment(list(counts = t(x) * 2, logcounts = t(x)))
  expect_message(fit <- bicluster(both), "assay 'counts'.*logcounts")
  expect_output(print(fit), "Assay +counts")
  expect_identical(expect_silent(bicluster(both, assay = "logcounts"))$data, x)
  expect_identical(bicluster(Biobase::ExpressionSet(t(x)))$data, x)
  expect_error(bicluster(both, assay = "tpm"), "logcounts")
  expect_error(bicluster(x, assay = 1), "applies to")
})

test_that("a loop over a path gives fits", {
  needs_engine()
  for (fit in as.list(bicluster_path(board()$x, 1:2))) expect_s3_class(fit, "biadmm_fit")
})
