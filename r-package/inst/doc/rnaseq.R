## ---- include = FALSE---------------------------------------------------------
ready <- requireNamespace("ALL", quietly = TRUE) && biADMM::engine_available()
knitr::opts_chunk$set(eval = ready, comment = "#>", fig.width = 7, fig.height = 5.5)

## ---- eval = !ready, echo = FALSE, results = "asis"---------------------------
#  cat("*This copy was built without the ALL package or the engine, so it shows no output.*")

## ---- message = FALSE---------------------------------------------------------
library(biADMM)
data(ALL, package = "ALL")
patients <- data.frame(lineage = substr(ALL$BT, 1, 1), fusion = ALL$mol.biol, sex = ALL$sex,
                       row.names = colnames(ALL))
fit <- bicluster(ALL)
fit
plot(fit, annotations = patients)

## -----------------------------------------------------------------------------
compared <- compare_clusters(fit, patients)
compared[c("variable", "effect", "p_adjusted")]
table(cluster = fit$row_labels, patients$lineage)

## -----------------------------------------------------------------------------
markers(fit, top = 2)[c("cluster", "feature", "log2_fold_change", "auc")]

## -----------------------------------------------------------------------------
traits <- module_traits(fit, patients[c("lineage", "sex")])
head(traits[order(traits$p_value), c("module", "trait", "contrast", "effect", "p_adjusted")], 4)

## -----------------------------------------------------------------------------
joint <- bicluster(ALL, joint = TRUE)
plot(joint, annotations = patients["lineage"])

## ---- eval = ready && requireNamespace("pheatmap", quietly = TRUE)------------
probes <- unique(markers(fit, top = 8)$feature)
z <- t(normalized(fit, z = TRUE))[probes, ]
pheatmap::pheatmap(z, cluster_cols = as.hclust(fit), show_colnames = FALSE, fontsize = 7,
                   annotation_col = patients["lineage"])

