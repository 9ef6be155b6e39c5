# The README's example, and a Seurat 5 object with split layers. Any warning is an error.
# The argument is a part of the path of the Python that must be used.
options(warn = 2)
fit <- biADMM::bicluster(biADMM::data_gen(n = 100, p = 80))
grDevices::pdf(NULL)
plot(fit)
print(fit)

set.seed(1)
halves <- lapply(1:2, function(half) {
  means <- exp(rnorm(200) + outer(rep(c(2, 0), c(40, 160)), rep(0:1, 20)))
  names <- list(paste0("g", 1:200), paste0("cell", half, "x", 1:40))
  counts <- Matrix::Matrix(rpois(8000, means) + 0, 200, dimnames = names, sparse = TRUE)
  SeuratObject::CreateSeuratObject(counts)
})
both <- merge(halves[[1]], halves[[2]])
both <- biADMM::add_clusters(both, biADMM::bicluster(both))
stopifnot(all(rowSums(table(both$biadmm_cluster, rep(0:1, 40)) > 0) == 1))
fit <- biADMM::load_fit(biADMM::save_fit(biADMM::bicluster(both), "fit.npz"))
stopifnot(identical(biADMM::add_clusters(both, fit)$biadmm_cluster, both$biadmm_cluster))
stopifnot(identical(names(biADMM::bicluster(both, layer = "counts.2")$row_labels),
                    colnames(halves[[2]])))
scaled <- halves[[1]]
scaled[["RNA"]]$scale.data <- as.matrix(scaled[["RNA"]]$counts) - 1
refusal <- tryCatch(biADMM::bicluster(scaled, layer = "data"), biadmm_error = conditionMessage)
stopifnot(grepl("nothing in its layer 'data'", refusal))

cat("reticulate", format(packageVersion("reticulate")), "used", reticulate::py_exe(), "\n")
stopifnot(grepl(commandArgs(TRUE), reticulate::py_exe(), fixed = TRUE))
