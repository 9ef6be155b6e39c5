counts <- function() {
  set.seed(1)
  means <- exp(rnorm(300, 4, 1.5) + outer(rnorm(300), rep(0:1, each = 4)))
  matrix(rpois(2400, means), 300, dimnames = list(paste0("g", 1:300), paste0("s", 1:8)))
}
groups <- stats::setNames(rep(1:2, each = 4), paste0("s", 1:8))

test_that("a reticulate that makes environments is started, and an older one is not", {
  expect_identical(python_in_use(NULL, makes_environments("1.41.0"), function() "made"), "made")
  expect_null(python_in_use(NULL, makes_environments("1.40.0"), stop))
  expect_identical(python_in_use("found", TRUE, stop), "found")
  expect_silent(without_poetry(warning("This project appears to use Poetry")))
  expect_warning(without_poetry(warning("other")), "other")
})

test_that("edgeR's and limma's lists are turned, with their annotations", {
  needs_engine()
  skip_if_not_installed("edgeR")
  dge <- edgeR::DGEList(counts(), group = groups, genes = data.frame(symbol = paste0("G", 1:300)))
  for (given in list(dge, limma::voom(dge))) {
    fit <- bicluster(given)
    expect_equal(fit$row_labels, groups)
    expect_equal(as.integer(fit$sample_data$group), unname(groups))
    expect_match(markers(fit, 1)$label, "^G")
  }
  expect_equal(as.integer(add_clusters(dge, fit)$samples$biadmm_cluster), unname(groups))
})

test_that("integer64 columns keep their values, and an id column names the rows", {
  bits <- writeBin(c(5L, 0L, 0L, 1L, -1L, -1L, 0L, NA), raw(), endian = "little")
  large <- structure(readBin(bits, "double", 4, endian = "little"), class = "integer64")
  frame <- list2DF(list(id = c(1e5, 7, 9, 11), a = large))
  expect_message(found <- as_samples(frame), "'id'")
  expect_equal(found, matrix(c(5, 2^32, -1, NA), dimnames = list(c("100000", 7, 9, 11), "a")))
  frame$id <- letters[1:4]
  expect_equal(rownames(suppressMessages(as_samples(frame))), letters[1:4])
  frame$id <- "a"
  expect_error(as_samples(frame), "Column 'id'.*Drop it")
})

test_that("unknown arguments are refused, and messages are in R's words", {
  needs_engine()
  x <- unname(t(counts()))
  fit <- bicluster(x)
  expect_error(cut(fit, k = 4), "Unknown argument: k")
  expect_error(predict(fit, newx = x), "Unknown argument: newx")
  expect_error(plot(fit, colour = 2), "Unknown argument: colour")
  expect_error(compare_clusters(fit), "Pass a data frame")
  expect_error(bicluster(x, tol = TRUE), "not TRUE")
  expect_error(bicluster(x, norm = 3), "not 3[.]$")
  x[2, ] <- rev(x[2, ])
  expect_warning(predict(fit, x), "such as 2,")
  page <- readLines(report(fit, tempfile(fileext = ".html")), warn = FALSE)
  expect_false(any(grepl("at the gamma given", page, fixed = TRUE)))
  expect_equal(update(fit, X = t(counts()), n_clusters = c(3, 2))$n_clusters, c(3, 2))
})

test_that("findings print short and save whole", {
  needs_engine()
  fit <- bicluster(counts(), samples = "columns")
  found <- compare_clusters(fit, data.frame(diet = c("a,b", "c")[groups], age = 1:8 + 0.5))
  sets <- data.frame(term = paste0("set", fit$column_labels), gene = rownames(counts()))
  for (one in list(found, enrich(fit, sets))) {
    expect_lt(max(nchar(capture.output(print(one[1:2, ])))), 120)
    utils::write.csv(one, file <- tempfile(), row.names = FALSE)
    expect_equal(utils::read.csv(file)$p_value, one$p_value)
  }
  expect_equal(sum(found$table[[1]][-1]), 8)
  expect_output(print(summary(fit)), "Leading markers:.*C1  g")
  expect_equal(unname(normalized(fit, z = TRUE)[, 1]), c(scale(normalized(fit)[, 1])) * sqrt(8 / 7))
  expect_s3_class(as.dendrogram(fit), "dendrogram")
})

test_that("files are read, and fits saved, as in Python", {
  needs_engine()
  table <- data.frame(gene = rownames(counts()), symbol = paste0("G", 1:300), counts())
  utils::write.csv(table, file <- tempfile(fileext = ".csv"), row.names = FALSE)
  expect_equal(c(read_table(file, verbose = FALSE)), c(t(counts())))
  expect_error(read_table(file, separator = ","), "Unknown argument: separator")
  expect_message(fit <- bicluster(file), "8 samples x 300 features")
  expect_equal(fit$estimate, bicluster(t(counts()))$estimate)
  again <- load_fit(save_fit(fit, tempfile(fileext = ".npz")))
  same <- c("estimate", "row_labels", "gamma", "criterion", "tuning", "feature_data", "account")
  expect_equal(again[same], fit[same])
  expect_equal(markers(again), markers(fit))
})

test_that("results go back into containers, whatever their annotations are called", {
  needs_engine()
  skip_if_not_installed("SummarizedExperiment")
  about <- S4Vectors::DataFrame(a = S4Vectors::Rle(groups), a = 8:1, b = 1:8, check.names = FALSE)
  names(about)[3] <- ""
  se <- SummarizedExperiment::SummarizedExperiment(list(counts = counts()), colData = about)
  fit <- bicluster(se, top = 100)
  expect_equal(names(fit$sample_data), c("a", "a.1", "unnamed"))
  expect_equal(fit$sample_data$a, unname(groups))
  added <- add_clusters(se[, 8:1], fit)
  expect_equal(as.integer(added$biadmm_cluster), rev(unname(groups)))
  expect_equal(which(!is.na(SummarizedExperiment::rowData(added)$biadmm_module)),
               fit$kept_features, ignore_attr = TRUE)
  delayed <- DelayedArray::DelayedArray(Matrix::Matrix(counts() + 0, sparse = TRUE))
  expect_s4_class(as_samples(delayed), "sparseMatrix")

  skip_if_not_installed("phyloseq")
  survey <- phyloseq::phyloseq(phyloseq::otu_table(counts(), TRUE),
                               phyloseq::sample_data(data.frame(groups)))
  expect_message(fit <- bicluster(survey), "compositional = TRUE")
  expect_equal(as.integer(phyloseq::sample_data(add_clusters(survey, fit))$biadmm_cluster),
               unname(groups))

  skip_if_not_installed("SeuratObject")
  cells <- suppressWarnings(SeuratObject::CreateSeuratObject(counts()))
  expect_equal(as.integer(add_clusters(cells, bicluster(cells))$biadmm_cluster), unname(groups))
})

test_that("the tidiers agree with the fit", {
  skip_if_not_installed("generics")
  fit <- bicluster(board()$x, gamma = 3000, engine = "r")
  blocks <- generics::tidy(fit)
  expect_equal(sum(blocks$n_rows * blocks$n_columns * blocks$mean), sum(fit$data))
  expect_equal(generics::glance(fit)$row_clusters, fit$n_clusters[1])
  shuffled <- data.frame(x = 1:30, row.names = rev(rownames(fit$data)))
  expect_equal(as.integer(generics::augment(fit, shuffled)$.cluster), rev(unname(fit$row_labels)))
})

test_that("figures name what they were given, and stay on a small page", {
  needs_engine()
  fit <- bicluster(counts(), samples = "columns")
  drawn <- function(code) {
    grDevices::pdf(file <- tempfile(), 4, 4, compress = FALSE, useKerning = FALSE)
    force(code)
    grDevices::dev.off()
    grep("Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  }
  sets <- split(rownames(counts()), paste0("path", fit$column_labels))
  texts <- drawn(plot(fit, sets = sets, feature_annotations = data.frame(arm = rep(c("p", "q"),
                                                                                   150))))
  expect_match(texts, "(path", fixed = TRUE, all = FALSE)
  expect_match(texts, "(arm)", fixed = TRUE, all = FALSE)
  expect_lt(max(as.numeric(sub(".* ([0-9.]+) [0-9.-]+ Tm.*", "\\1", texts))), 4 * 72 - 10)
  expect_match(drawn(plot(fit, kind = "tuning")), "chosen: gamma", all = FALSE)
  path <- bicluster_path(board()$x, expand.grid(c(0, 1e4), c(0, 1e4)), weights = "paper")
  expect_length(grep("clusters", drawn(plot(path, kind = "snapshots"))), 4)
  expect_equal(dim(averaged(matrix(0, 3, 5000), 400)), c(3, 400))
})
