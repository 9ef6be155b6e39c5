library_of <- function() {
  set.seed(1)
  treated <- rep(0:1, each = 6)
  means <- outer(runif(2000, 300, 3000), exp(rnorm(12, 0, 0.4)))
  means[1:80, treated == 1] <- 4 * means[1:80, treated == 1]
  matrix(rpois(length(means), means), 2000, dimnames = list(paste0("g", 1:2000), paste0("s", 1:12)))
}

test_that("a panel cut from a DGEList keeps edgeR's depths", {
  needs_engine()
  panel <- edgeR::calcNormFactors(edgeR::DGEList(library_of()))[1:100, , keep.lib.sizes = TRUE]
  fit <- bicluster(panel)
  ours <- normalized(fit)
  theirs <- t(edgeR::cpm(panel))
  expect_equal(expm1(ours) / mean(expm1(ours)), theirs / mean(theirs), tolerance = 1e-8)
  expect_equal(predict(fit, panel[, 7:9]), fit$row_labels[7:9])
  cells <- SingleCellExperiment::SingleCellExperiment(list(counts = panel$counts))
  cells$sizeFactor <- panel$samples$lib.size * panel$samples$norm.factors / 1e6
  expect_equal(normalized(bicluster(cells)), ours)
})

test_that("protect agrees with limma for an age, a design matrix and a formula", {
  needs_engine()
  set.seed(2)
  about <- data.frame(batch = rep(c("a", "b"), 15), age = sample(20:70, 30), dose = rep(0:2, 10))
  x <- matrix(rnorm(1800), 60) + outer(rnorm(60), about$age / 20)
  object <- SummarizedExperiment::SummarizedExperiment(list(x = x), colData = about)
  agrees <- function(protect, design) {
    theirs <- limma::removeBatchEffect(x, about$batch, design = stats::model.matrix(design, about))
    ours <- normalized(bicluster(object, adjust = "batch", protect = protect))
    expect_equal(scale(ours, scale = FALSE), scale(t(theirs), scale = FALSE), ignore_attr = TRUE)
  }
  agrees("age", ~ age)
  agrees(~ age + dose, ~ age + dose)
  agrees(stats::model.matrix(~ dose, about), ~ dose)
})

test_that("add_clusters() tells namesakes apart, and keeps a phyloseq object's names and taxa", {
  needs_engine()
  counts <- library_of()
  fit <- bicluster(t(counts), top = 100)
  rownames(counts)[setdiff(1:2000, fit$kept_features)[1]] <- colnames(fit$data)[1]
  object <- SummarizedExperiment::SummarizedExperiment(list(counts = counts))
  added <- SummarizedExperiment::rowData(add_clusters(object, bicluster(object, top = 100)))
  expect_equal(which(!is.na(added$biadmm_module)), fit$kept_features)

  counts <- library_of()[1:200, ]
  about <- data.frame(`body site` = rep(c("gut", "skin"), 6), row.names = colnames(counts),
                      check.names = FALSE)
  taxa <- matrix(paste0("G", 1:20), 200, dimnames = list(rownames(counts), "Genus"))
  study <- phyloseq::phyloseq(phyloseq::otu_table(counts, TRUE), phyloseq::tax_table(taxa))
  study@sam_data <- methods::new(methods::className("sample_data", "phyloseq"), about)
  fit <- bicluster(study, compositional = TRUE, rank = "Genus")
  added <- add_clusters(study, fit)
  expect_equal(names(added@sam_data), c("body site", "biadmm_cluster"))
  expect_equal(as.integer(added@tax_table@.Data[, "biadmm_module"]),
               unname(fit$column_labels[taxa]))
})

test_that("a loaded fit goes into a Seurat object", {
  needs_engine()
  object <- SeuratObject::CreateSeuratObject(library_of()[1:200, ])
  fit <- load_fit(save_fit(bicluster(object), tempfile(fileext = ".npz")))
  expect_equal(as.integer(add_clusters(object, fit)$biadmm_cluster), unname(fit$row_labels))
})

test_that("broom's arguments work", {
  needs_engine()
  x <- board()$x
  fit <- bicluster(x)
  new <- data.frame(x[5:9, ], note = "kept", check.names = FALSE)
  augmented <- generics::augment(fit, newdata = new)
  expect_equal(augmented[names(new)], new)
  expect_equal(as.integer(augmented$.cluster), unname(fit$row_labels[5:9]))
  expect_equal(generics::tidy(fit, conf.int = FALSE), generics::tidy(fit))
  expect_warning(wide <- generics::tidy(fit, conf.int = TRUE, conf.level = 0.9), "no valid")
  expect_true(all(is.na(wide[c("conf.low", "conf.high")])))
})
