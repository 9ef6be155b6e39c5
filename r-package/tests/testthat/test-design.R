confounded <- function() {
  set.seed(1)
  about <- data.frame(condition = rep(c("wt", "null", "wt", "null"), c(13, 4, 4, 13)),
                      batch = rep(c("a", "b"), each = 17), age = sample(20:80, 34))
  shift <- function(values, size) outer(as.numeric(factor(values)), rnorm(200, sd = size))
  x <- shift(about$condition, 0.8) + shift(about$batch, 2) + outer(about$age, rnorm(200, sd = 0.05))
  x <- x + rnorm(length(x))
  dimnames(x) <- list(paste0("s", 1:34), paste0("g", 1:200))
  list(x = x, about = about)
}

test_that("protect and trend agree with limma, and the methods say so", {
  needs_engine()
  skip_if_not_installed("limma")
  d <- confounded()
  fit <- bicluster(d$x, adjust = d$about$batch, trend = d$about["age"], protect = d$about$condition)
  theirs <- limma::removeBatchEffect(t(d$x), d$about$batch, covariates = d$about$age,
                                     design = model.matrix(~ condition, d$about))
  centred <- function(x) sweep(x, 2, colMeans(x))
  expect_equal(centred(normalized(fit)), centred(t(theirs)))
  expect_equal(unname(fit$row_labels), match(d$about$condition, c("wt", "null")))
  expect_match(methods_text(fit), "age \\(as a linear trend\\).*not independent evidence")
  expect_warning(bicluster(d$x, adjust = d$about$batch, trend = d$about$age), "different mixtures")
})

test_that("the figure takes an order and features", {
  needs_engine()
  d <- confounded()
  fit <- bicluster(d$x)
  stage <- factor(rep(c("late", "early"), 17), c("early", "late"))
  for (kind in c("modules", "panels")) {
    at <- match(drawn_text(fit, kind = kind, order = d$about$age), rownames(d$x))
    expect_equal(d$about$age[at[!is.na(at)]], sort(d$about$age))
    at <- match(drawn_text(fit, kind = kind, order = stage), rownames(d$x))
    expect_equal(stage[at[!is.na(at)]], sort(stage))
  }
  at <- match(drawn_text(fit, order = factor(stage, c("late", "early"))), rownames(d$x))
  expect_equal(as.character(stage[at[!is.na(at)][1]]), "late")
  named <- drawn_text(fit, features = c("g7", "G9"))
  expect_setequal(intersect(named, colnames(d$x)), c("g7", "g9"))
  expect_error(drawn_text(fit, features = "nope"), "none of the features")
})
