test_that("two rows move together as the closed form says", {
  x <- rbind(c(3, 4), c(-3, -4))
  solve_at <- function(gamma, norm) {
    bicluster(x, c(gamma, 0), norm = norm, row_weights = 1 - diag(2), tol = 1e-12, engine = "r")
  }
  expect_equal(solve_at(1, 2)$estimate, x * 0.8, tolerance = 1e-5)
  expect_equal(solve_at(1, 1)$estimate, x - sign(x), tolerance = 1e-5)
  expect_equal(solve_at(2, "inf")$estimate, sign(x) * 2.5, tolerance = 1e-5)
  expect_identical(solve_at(6, 2)$row_labels, c(1L, 1L))
  expect_equal(solve_at(0, 2)$estimate, x)
})

test_that("the R engine says what it cannot do", {
  x <- board()$x
  expect_error(bicluster(x, engine = "r"), "gamma must")
  expect_error(bicluster(x, 1, sparsity = 1, engine = "r"), "sparsity needs")
  expect_error(bicluster(replace(x, 2, NA), 1, engine = "r"), "row 2, column 1")
  expect_warning(bicluster(x, 100, max_iter = 2, engine = "r"), "max_iter")
})

test_that("sylvester() solves equations with complex eigenvalues", {
  set.seed(1)
  a <- matrix(rnorm(25), 5) + 5 * diag(5)
  b <- matrix(rnorm(36), 6)
  y <- matrix(rnorm(30), 5)
  expect_true(is.complex(eigen(b)$values))
  expect_equal(sylvester(a, b, a %*% y + y %*% b), y)
})

test_that("elk() lists pairs in order", {
  pairs <- elk(4, 2)
  expect_equal(rbind(1:4 %*% pairs$el1, 1:4 %*% pairs$el2), combn(4, 2))
  expect_equal(cbind(pairs$ek1, pairs$ek2), diag(2))
})

test_that("the .speed forms give the plain forms' fields, and stop at the same iteration", {
  needs_engine()
  x <- abs(board(12, 9)$x)
  x <- x / rowSums(x)
  for (prox in c("l1", "l2", "l-inf")) {
    rest <- list(3, 4, prox = prox, niters = 500, tol = 1e-4, output = 0)
    pairs <- list(list(biADMM, biADMM.speed, list(x, 1, 2)),
                  list(biC.ADMM, biC.ADMM.speed, list(x, 1, 2, 3)))
    for (pair in pairs) {
      plain <- do.call(pair[[1]], c(pair[[3]], rest))
      fast <- do.call(pair[[2]], c(pair[[3]], rest))
      expect_equal(head(fast, -1), head(plain, -1), tolerance = 1e-9)
      expect_identical(fast$iters + 1L, plain$niters)
    }
  }
  expect_named(plain, c("A", "v", "z", "lambda_1", "lambda_2", "lambda_3", "niters"))
  expect_identical(dim(plain$v), c(9L, 66L))
})
