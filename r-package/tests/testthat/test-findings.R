test_that("genes in rows are warned of, and turned on request", {
  needs_engine()
  set.seed(1)
  means <- exp(rnorm(300, 4, 1.5) + outer(rnorm(300), rep(0:1, each = 4)))
  counts <- matrix(rpois(2400, means), 300, dimnames = list(NULL, LETTERS[1:8]))
  expect_warning(bicluster(counts), 'look like features.*samples ?= ?"columns"')
  fit <- expect_silent(bicluster(counts, samples = "columns"))
  expect_equal(fit$estimate, bicluster(t(counts))$estimate)
  expect_equal(unname(fit$row_labels), rep(1:2, each = 4))
  expect_equal(predict(fit, counts), fit$row_labels)
  expect_error(bicluster(counts, samples = "genes"), "samples must be")
  expect_match(bicluster(cbind(t(counts), NA))$notes, "wholly missing", all = FALSE)
})

test_that("long names stay distinct in a figure", {
  long <- sprintf("Project4471_liver_%s_trimmed_sorted", c("ctrl_1", "ctrl_2", "fed_1"))
  expect_equal(shortened(long), c("ctrl_1", "ctrl_2", "fed_1"))
})

test_that("the deciding problem, the levels and both axes' weights come to R", {
  needs_engine()
  x <- simulate_checkerboard(40, 30, c(4, 3), 2, random_state = 1)$X
  rownames(x) <- paste0("s", 1:40)
  fit <- bicluster(x)
  found <- problem(fit)
  expect_equal(found$gamma, fit$gamma[[1]])
  expect_equal(rownames(found$weights), rownames(x)[found$members])
  expect_equal(sum(table(found$labels, fit$row_labels[found$members]) > 0), 4)
  expect_equal(levels(fit)[1, 1:2], data.frame(n_clusters = 4, distinct = TRUE))
  expect_output(print(fit), "well separated \\(p")
  expect_output(print(summary(fit)), "4 \\(4 of 4 well separated\\) in this fit.*a refit")
  expect_lt(levels(fit)$p_value[1], 0.02)
  expect_match(fit$account, "certified optimal", all = FALSE)
  expect_equal(bicluster(x, 3000, weights = "paper")$estimate,
               bicluster(x, 3000, weights = "paper", engine = "r")$estimate, tolerance = 1e-3)
  one <- bicluster_path(x, n_gammas = 5)[[3]]
  again <- bicluster(x, one$gamma, row_weights = one$row_weights,
                     column_weights = one$column_weights)
  expect_equal(again$estimate, one$estimate)
})

test_that("findings count from 1 and agree with base R", {
  needs_engine()
  x <- board()$x
  fit <- bicluster(x)
  top <- markers(fit, top = 1)[1, ]
  inside <- fit$row_labels == top$cluster
  wins <- outer(x[inside, top$feature], x[!inside, top$feature], ">")
  expect_equal(top$auc, mean(wins))
  expect_equal(unname(predict(fit, x[, rev(colnames(x))])), unname(fit$row_labels))
  expect_equal(fitted(fit) + residuals(fit), x)
  expect_equal(dim(coef(fit)), unname(fit$n_clusters))
  expect_gt(min(support(fit, repeats = 5)$jaccard), 0.75)
  groups <- data.frame(group = letters[fit$row_labels], row.names = rownames(x))
  expect_equal(biADMM::compare(fit, groups[30:1, , drop = FALSE])$effect, 1)
  expect_true(file.exists(report(fit, tempfile(fileext = ".html"), groups)))
})

test_that("plot() draws annotations by name, cluster numbers and a title", {
  needs_engine()
  fit <- bicluster(board()$x)
  groups <- data.frame(diet = c("oats", "rice")[fit$row_labels %% 2 + 1],
                       row.names = rownames(fit$data))
  drawn <- function(annotations) {
    grDevices::pdf(path <- tempfile(), compress = FALSE, useKerning = FALSE)
    on.exit(grDevices::dev.off())
    plot(fit, annotations = annotations, main = "Two diets")
    path
  }
  lines <- function(path) {
    grep("Date", readLines(path, warn = FALSE), invert = TRUE, value = TRUE, useBytes = TRUE)
  }
  page <- lines(drawn(groups))
  for (text in c("Two diets", "diet", "oats", "rice", "C4", "M2")) {
    expect_true(any(grepl(paste0("(", text, ") Tj"), page, fixed = TRUE, useBytes = TRUE)))
  }
  expect_identical(lines(drawn(groups[30:1, , drop = FALSE])), page)
  expect_error(drawn(1:3), "3 entries for 30")
})

test_that("the recipes for other heat maps keep the fit's order and clusters", {
  needs_engine()
  fit <- bicluster(board()$x)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  rows <- as.hclust(fit, "rows")
  columns <- as.hclust(fit, "columns")
  drawn <- pheatmap::pheatmap(fit$data, cluster_rows = rows, cluster_cols = columns)
  expect_equal(drawn$tree_row$order, rows$order)
  drawn <- ComplexHeatmap::Heatmap(fit$data, row_split = fit$row_labels,
                                   column_split = fit$column_labels)
  expect_length(ComplexHeatmap::row_order(ComplexHeatmap::draw(drawn)), fit$n_clusters[[1]])
})

test_that("subjects are resampled whole, and each feature has a recurrence", {
  needs_engine()
  drawn <- board()
  mouse <- paste0("m", rep(1:10, 3))
  fit <- bicluster(drawn$x, tuning = stability(2, subject = mouse))
  expect_equal(fit$criterion, "stability")
  found <- support(fit, 2, "columns", subject = mouse, members = TRUE)
  expect_named(found, c("feature", "module", "recurrence"))
  expect_equal(found$module, unname(fit$column_labels))
  expect_gt(mean(found$recurrence), 0.9)
  traits <- module_traits(fit, data.frame(arm = rep(c("dosed", "control"), 15)), subject = mouse)
  expect_equal(unique(traits$contrast), "dosed vs control")
})
