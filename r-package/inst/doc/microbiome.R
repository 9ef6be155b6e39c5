## ---- include = FALSE---------------------------------------------------------
ready <- requireNamespace("phyloseq", quietly = TRUE) && biADMM::engine_available()
knitr::opts_chunk$set(eval = ready, comment = "#>", fig.width = 7, fig.height = 4.5)

## ---- eval = !ready, echo = FALSE, results = "asis"---------------------------
#  cat("*This copy was built without phyloseq or the engine, so it shows no output.*")

## -----------------------------------------------------------------------------
library(biADMM)
data(GlobalPatterns, package = "phyloseq")
abundant <- names(sort(phyloseq::taxa_sums(GlobalPatterns), decreasing = TRUE))[1:200]
survey <- phyloseq::prune_taxa(abundant, GlobalPatterns)
fit <- bicluster(survey, compositional = TRUE)
fit
plot(fit)

## -----------------------------------------------------------------------------
kind <- phyloseq::sample_data(survey)$SampleType
table(kind, cluster = fit$row_labels)

## -----------------------------------------------------------------------------
excess <- fitted(fit)[match("Feces", kind), ] - colMeans(fitted(fit))
marks <- names(sort(excess, decreasing = TRUE))[1:5]
phyloseq::tax_table(survey)[marks, c("Phylum", "Family", "Genus")]

## -----------------------------------------------------------------------------
bicluster(survey, n_clusters = c(9, NA), compositional = TRUE)
path <- bicluster_path(survey, column_gamma = fit$gamma[2], compositional = TRUE)
tree <- as.hclust(path)
tree$height <- log10(tree$height / min(tree$height)) + 1
plot(tree, labels = kind, ylab = "log gamma", xlab = "", sub = "", main = "", cex = 0.7, hang = -1)

