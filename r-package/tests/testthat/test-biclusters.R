test_that("overlapping programmes come back as biclusters, by name and as masks", {
  needs_engine()
  set.seed(1)
  on <- cbind(1:40 <= 20, 1:40 %% 3 == 0)
  genes <- rbind(1:300 <= 80, 1:300 %in% 81:120)
  x <- on %*% (genes * c(4, 3)) + matrix(rnorm(40 * 300), 40)
  dimnames(x) <- list(paste0("s", 1:40), paste0("g", 1:300))
  fit <- bicluster(x)
  found <- biclusters(fit)
  masks <- biclusters(fit, masks = TRUE)
  for (k in 1:2) {
    own <- which(colSums(masks$RowxNumber == on[, k]) == 40)
    expect_equal(found$samples[[own]], rownames(x)[on[, k]])
    expect_gt(mean(masks$NumberxCol[own, ] == genes[k, ]), 0.98)
    expect_setequal(found$features[[own]], colnames(x)[masks$NumberxCol[own, ]])
    expect_true(found$distinct[own])
  }
  expect_true(all(found$features[[1]][1:12] %in% drawn_text(fit, kind = "biclusters")))
})

test_that("noise has no biclusters", {
  needs_engine()
  set.seed(1)
  fit <- bicluster(matrix(rnorm(600), 30))
  expect_equal(nrow(biclusters(fit)), 0)
  expect_equal(dim(biclusters(fit, masks = TRUE)$RowxNumber), c(30, 0))
  expect_true("No local biclusters" %in% drawn_text(fit, kind = "biclusters"))
})
