# Counts of two groups in two batches. The first 60 genes rise in one group, the next in the other.
study <- function() {
  set.seed(1)
  design <- data.frame(group = rep(c("a", "b"), 8), batch = rep(c("x", "y"), each = 8),
                       row.names = paste0("s", 1:16))
  logs <- matrix(stats::rnorm(16 * 400, sd = 0.2), 16) + rep(stats::rnorm(400, 4, 1.3), each = 16)
  logs[, 1:60] <- logs[, 1:60] + (design$group == "a")
  logs[, 61:120] <- logs[, 61:120] + (design$group == "b")
  logs <- logs + outer(design$batch == "y", stats::rnorm(400))
  counts <- matrix(stats::rpois(length(logs), exp(logs)), 16,
                   dimnames = list(rownames(design), paste0("id", 1:400)))
  list(counts = counts, design = design, object = SummarizedExperiment::SummarizedExperiment(
    list(counts = t(counts)), colData = design, rowData = data.frame(symbol = paste0("GENE", 1:400))
  ))
}

drawn_text <- function(...) {
  grDevices::pdf(path <- tempfile(), compress = FALSE, useKerning = FALSE)
  plot(...)
  grDevices::dev.off()
  grep(" Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
}

test_that("a container's annotations serve adjust, compare, markers and the figure", {
  needs_engine()
  own <- study()
  fit <- bicluster(own$object, adjust = "batch")
  expect_equal(unname(fit$row_labels), rep(1:2, 8))
  expect_identical(bicluster(own$counts, adjust = own$design$batch)$row_labels, fit$row_labels)
  expect_equal(biADMM::compare(fit)$effect, c(1, 0))
  expect_match(markers(cut(fit, rows = 3))$label, "^GENE")
  page <- drawn_text(fit, annotations = "group")
  for (text in c("(C2 ", "M1 ", "GENE", "(group)")) {
    expect_true(any(grepl(text, page, fixed = TRUE, useBytes = TRUE)), info = text)
  }
  expect_true(any(grepl("Estimate", drawn_text(fit, kind = "panels"), useBytes = TRUE)))
  expect_error(bicluster(own$counts, adjust = rownames(own$counts)), "nothing to compare")
})

test_that("modules, their scores and their sets agree with base R", {
  needs_engine()
  own <- study()
  symbols <- stats::setNames(paste0("GENE", 1:400), colnames(own$counts))
  fit <- bicluster(own$counts, adjust = own$design["batch"], feature_metadata = rev(symbols))
  found <- modules(fit)
  expect_equal(found$module, unname(fit$column_labels))
  expect_equal(found$label, unname(symbols))
  expect_gt(mean(found$background[121:400]), 0.9)
  expect_gt(stats::cor(module_scores(fit)[, "M1"], own$design$group == "a"), 0.95)
  best <- enrich(fit, list(first = symbols[1:60], none = symbols[201:260]))[1, ]
  expect_identical(best$set, "first")
  expect_equal(best$p_value, stats::phyper(best$overlap - 1, 60, 340, sum(found$module == 1),
                                           lower.tail = FALSE))
})

test_that("a shuffled tibble is matched by its ids, and a subject can be named", {
  needs_engine()
  own <- study()
  fit <- bicluster(own$counts, adjust = own$design$batch)
  shuffled <- tibble::tibble(id = rownames(own$design), own$design)[sample(16), ]
  expect_equal(biADMM::compare(fit, shuffled)$effect, c(1, 0))
  expect_match(biADMM::compare(fit, shuffled, subject = "batch")$assumed[1], "within 2 subjects")
  expect_identical(drawn_text(fit, kind = "panels", annotations = shuffled),
                   drawn_text(fit, kind = "panels", annotations = own$design))
  new <- rbind(known = own$counts[2, ], odd = rev(own$counts[1, ]))
  expect_warning(found <- predict(fit, new, details = TRUE), "unlike every cluster")
  expect_identical(found$unlike, c(FALSE, TRUE))
  expect_equal(found["known", "cluster"], 2)
})

test_that("a table without names has findings too", {
  needs_engine()
  own <- study()
  fit <- bicluster(unname(own$counts), adjust = own$design$batch, tuning = "bic")
  expect_equal(biADMM::compare(fit, own$design)$effect, c(1, 0))
  expect_equal(modules(fit)$feature, 1:400)
  expect_output(print(summary(fit)), "from the convex path.*chosen by structure")
  expect_true(file.exists(report(fit, tempfile(fileext = ".html"))))
})

test_that("a phyloseq object keeps its taxonomy", {
  needs_engine()
  counts <- t(study()$counts)
  taxa <- cbind(Family = rep("Fam", 400), Genus = c(NA, paste0("Genus", 2:400)))
  rownames(taxa) <- rownames(counts)
  survey <- phyloseq::phyloseq(phyloseq::otu_table(counts, TRUE), phyloseq::tax_table(taxa))
  fit <- bicluster(survey, compositional = TRUE)
  expect_identical(modules(fit)$label[1:2], c("Fam", "Genus2"))
  expect_identical(fit$feature_data$Genus, unname(taxa[, "Genus"]))
})

test_that("fits that earlier versions saved still work", {
  needs_engine()
  given <- readRDS(test_path("fit-1.0.0.rds"))$data # the other fit centred this table
  for (version in c("1.0.0", "1.1.0")) {
    fit <- readRDS(test_path(paste0("fit-", version, ".rds")))
    expect_equal(cut(fit, rows = 2)$n_clusters, c(2, 4))
    expect_equal(predict(fit, given), fit$row_labels)
    expect_equal(modules(fit)$module, unname(fit$column_labels))
    expect_equal(nrow(markers(fit, top = 1)), 4)
    expect_gt(length(drawn_text(fit, kind = "modules")), 10)
  }
})

test_that("the denoised table keeps each gene's baseline, and can be drawn", {
  needs_engine()
  counts <- study()$counts
  fit <- bicluster(counts)
  smooth <- denoised(fit)
  expect_identical(dimnames(smooth), dimnames(counts))
  expect_true(all(smooth >= 0))
  expect_lt(sum((counts - smooth)^2), sum(scale(counts, scale = FALSE)^2) / 2)
  expect_equal(colMeans(denoised(fit, normalized = TRUE)), colMeans(normalized(fit)),
               tolerance = 1e-3)
  expect_equal(unname(rowSums(denoised(bicluster(counts, compositional = TRUE)))),
               rep(1, nrow(counts)))
  expect_match(drawn_text(fit, denoised = TRUE), "denoised", all = FALSE)
  expect_match(drawn_text(fit, kind = "panels", denoised = TRUE), "Denoised", all = FALSE)
  found <- modules(fit)
  expect_true(any(found$core) && !any(found$core & found$background))
  expect_equal(nrow(support(fit, repeats = 2, axis = "columns")), fit$n_clusters[[2]])
})
