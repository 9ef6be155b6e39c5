test_that("fits between levels keep the hierarchy and the cuts that their release gave", {
  needs_engine()
  for (version in c("1.1.0", "1.2.0")) {
    saved <- readRDS(test_path(sprintf("between-%s.rds", version)))
    parts <- c("merge", "height")
    expect_equal(as.hclust(saved$fit, "columns")[parts], saved$tree[parts])
    expect_equal(cut(saved$fit, columns = 2)$column_labels, saved$cut)
    said <- capture.output(print(summary(saved$fit)), print(cut(saved$fit, columns = 2)))
    expect_false(any(grepl("given weights", said, fixed = TRUE)))
  }
})

test_that("a fit that version 1.4.0 saved keeps its clusters and its findings", {
  needs_engine()
  saved <- readRDS(test_path("fit-1.4.0.rds"))
  expect_equal(fitted(saved$fit), saved$fitted)
  expect_equal(cut(saved$fit, rows = 2)$row_labels, saved$cut)
  expect_equal(markers(saved$fit, 2)$feature, saved$markers)
})
