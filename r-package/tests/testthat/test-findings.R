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
