## ---- include = FALSE---------------------------------------------------------
ready <- biADMM::engine_available()
knitr::opts_chunk$set(eval = ready, comment = "#>", fig.width = 7, fig.height = 5.5)

## -----------------------------------------------------------------------------
set.seed(1)
condition <- rep(c("control", "heat", "starved"), each = 4)
programme <- c(rep(unique(condition), each = 100), rep("none", 1700))
means <- exp(rnorm(2000, 4, 1.5) + 1.5 * outer(programme, condition, "=="))
counts <- matrix(rnbinom(length(means), mu = means, size = 20), 2000,
                 dimnames = list(paste0("gene", 1:2000), paste0(condition, 1:4)))

## -----------------------------------------------------------------------------
library(biADMM)
fit <- bicluster(counts, samples = "columns")
fit
plot(fit, annotations = data.frame(condition))

## -----------------------------------------------------------------------------
markers(fit, top = 2)[c("cluster", "feature", "log2_fold_change", "auc")]
compare_clusters(fit, data.frame(condition))

## -----------------------------------------------------------------------------
table(programme, module = modules(fit)$module)
sets <- data.frame(term = programme, gene = rownames(counts))[programme != "none", ]
head(enrich(fit, sets), 3)

## ---- eval = ready && requireNamespace("pheatmap", quietly = TRUE)------------
genes <- unique(markers(fit, top = 12)$feature)
z <- t(normalized(fit, z = TRUE))[genes, ]
pheatmap::pheatmap(z, cluster_cols = as.hclust(fit), cutree_cols = fit$n_clusters[1], fontsize = 7,
                   annotation_col = data.frame(cluster = factor(fit$row_labels)))

## ---- eval = ready && requireNamespace("ComplexHeatmap", quietly = TRUE)------
ComplexHeatmap::Heatmap(z, name = "z", column_split = paste0("C", fit$row_labels),
                        row_split = paste0("M", fit$column_labels[genes]), show_row_names = FALSE)

