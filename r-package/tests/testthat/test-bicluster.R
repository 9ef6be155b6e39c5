test_that("one call finds the clusters, from 1, with names", {
  needs_engine()
  b <- board()
  fit <- bicluster(b$x)
  expect_identical(fit$row_labels, setNames(b$rows, rownames(b$x)))
  expect_identical(fit$column_labels, setNames(b$columns, colnames(b$x)))
  expect_identical(dimnames(fitted(fit)), dimnames(b$x))
  again <- bicluster(b$x, fit$gamma, row_weights = fit$row_weights[30:1, 30:1],
                     column_weights = as.matrix(fit$column_weights))
  expect_identical(again$estimate, fit$estimate)
  expect_identical(bicluster(b$x, n_clusters = c(2, NA))$n_clusters[1], 2L)
  expect_identical(bicluster(b$x, gamma = c(NA, 0))$n_clusters, c(4L, 20L))
  expect_identical(dim(bicluster(b$x[1, , drop = FALSE])$estimate), c(1L, 20L))
})

test_that("every container gives the same fit", {
  needs_engine()
  for (name in c("tibble", "phyloseq", "SummarizedExperiment")) skip_if_not_installed(name)
  x <- round(board()$x + 15)
  inputs <- list(
    as.data.frame(x), Matrix::Matrix(x, sparse = TRUE), `storage.mode<-`(x, "integer"),
    phyloseq::otu_table(x, taxa_are_rows = FALSE), phyloseq::otu_table(t(x), taxa_are_rows = TRUE),
    SummarizedExperiment::SummarizedExperiment(list(t(x)))
  )
  expected <- bicluster(x)$estimate
  for (input in inputs) expect_identical(bicluster(input)$estimate, expected)
  expect_identical(unname(bicluster(tibble::as_tibble(x))$estimate), unname(expected))
})

test_that("NA is missing", {
  needs_engine()
  b <- board()
  b$x[c(3, 77, 200)] <- NA
  expect_silent(fit <- bicluster(b$x))
  expect_false(anyNA(fit$estimate))
  expect_identical(unname(fit$row_labels), b$rows)
})

test_that("errors and warnings are R conditions that count from 1", {
  needs_engine()
  x <- unname(board()$x)
  expect_error(bicluster(replace(x, 32, Inf)), "row 2, column 2", class = "biadmm_error")
  expect_error(bicluster(data.frame(a = 1:3, id = "u")), "Column 'id'")
  expect_error(bicluster(x, -1), "^gamma must")
  expect_error(bicluster(x, row_weights = replace(diag(30), 31, 1)), "rows 1 and 2")
  expect_warning(bicluster(x, 500, max_iter = 1, n_jobs = 1), "max_iter",
                 class = "biadmm_convergence_warning")
})

test_that("set.seed() makes tuning and simulation repeatable", {
  needs_engine()
  run <- function(seed) {
    set.seed(seed)
    drawn <- simulate_checkerboard(24, 16, c(3, 2), 2)
    bicluster(drawn$X, tuning = holdout(repeats = 1), grid = expand.grid(c(10, 1e4), 1e4))$tuning
  }
  expect_identical(run(1), run(1))
  expect_false(identical(run(1), run(2)))
  drawn <- simulate_compositions(60, random_state = 1)
  expect_identical(range(drawn$column_labels), c(1L, 3L))
  for (rule in list(stability(3, "rows"), known_labels(drawn$validation, drawn$row_labels))) {
    fit <- bicluster(drawn$X, compositional = TRUE, tuning = rule)
    expect_identical(fit$row_labels, drawn$row_labels)
  }
})

test_that("feature selection and constraints are reachable", {
  needs_engine()
  set.seed(1)
  x <- cbind(board()$x, matrix(rnorm(30 * 40), 30))
  chosen <- bicluster(x, sparsity = "auto")$selected_features
  expect_true(all(chosen[1:20]))
  expect_lt(sum(chosen[21:60]), 5)
  halves <- cbind(1:60 <= 30, 1:60 > 30)
  fit <- bicluster(x, 100, constraints = list(halves, c(1, 2)))
  expect_equal(unname(fit$estimate %*% halves), cbind(rep(1, 30), 2), tolerance = 1e-10)
})

test_that("results are plain, and their methods work", {
  needs_engine()
  b <- board()
  path <- bicluster_path(b$x)
  fit <- bicluster(b$x)
  file <- tempfile()
  saveRDS(list(fit, path), file)
  expect_identical(readRDS(file), list(fit, path))
  expect_output(print(summary(fit)), "4 clusters.*certified optimal")
  expect_equal(summary(fit)$block_means[2, 3], mean(b$x[b$rows == 2, b$columns == 3]))
  expect_identical(as.data.frame(fit)$cluster, c(b$rows, b$columns))
  expect_identical(path[[1]]$n_clusters, c(30L, 20L))
  expect_identical(sapply(path[19:20], function(one) one$n_clusters[1]), c(1L, 1L))
  expect_identical(unname(cutree(as.hclust(path), 4)), b$rows)
  expect_identical(as.hclust(path, "columns")$labels, colnames(b$x))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(fit))
  expect_silent(plot(path))
  expect_silent(plot(as.hclust(path)))
})

test_that("forked children fit after the parent has used its threads", {
  needs_engine()
  skip_on_os("windows")
  expect_identical(tail(in_new_r(paste(
    "x <- biADMM::data_gen(n = 300, p = 200); first <- biADMM::bicluster(x)$estimate;",
    "same <- parallel::mclapply(1:2, function(i) identical(biADMM::bicluster(x)$estimate, first),",
    "mc.cores = 2); cat(unlist(same))"
  )), 1), "TRUE TRUE")
})

test_that("loading starts no Python, and a missing engine names the remedy", {
  skip_on_os("windows")
  said <- in_new_r(paste(
    "library(biADMM); x <- data_gen(n = 9, p = 8); fit <- bicluster(x, 1, engine = 'r');",
    "cat(reticulate::py_available(), '\\n'); try(bicluster(x))"
  ), "RETICULATE_PYTHON=/no/such/python")
  expect_match(said[1], "FALSE")
  expect_match(paste(said, collapse = " "), "/no/such/python.*Unset RETICULATE_PYTHON")
})

test_that("a fit has a hierarchy, and is cut at any level of it", {
  needs_engine()
  b <- board()
  fit <- bicluster(exp(b$x / 4), transform = c("log", "center"), row_weights = "neighbors")
  expect_output(print(fit), "transform: log, center")
  expect_equal(fit$data, scale(log1p(exp(b$x / 4)), scale = FALSE), ignore_attr = TRUE)
  finer <- cut(fit, rows = 6)
  expect_identical(finer$row_labels, cutree(as.hclust(fit), 6))
  expect_identical(finer[c("column_labels", "transform", "data")],
                   fit[c("column_labels", "transform", "data")])
  expect_error(cut(fit, columns = 99), "99 column clusters", class = "biadmm_error")
  expect_error(bicluster(b$x, 1, transform = "log", engine = "r"), "transform")
})

test_that("a fit saved by version 1.0.0 has every method", {
  needs_engine()
  old <- bicluster(board()$x)
  old[c("state", "transform", "notes")] <- NULL
  expect_output(print(old), "Samples +4 clusters")
  expect_identical(cut(old, 2, 3)$n_clusters, 2:3)
})
