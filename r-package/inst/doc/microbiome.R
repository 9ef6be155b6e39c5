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
kind <- phyloseq::sample_data(survey)$SampleType
plot(fit, annotations = data.frame(kind))

## -----------------------------------------------------------------------------
table(kind, cluster = fit$row_labels)

## -----------------------------------------------------------------------------
marks <- markers(fit, top = 5)
marks <- marks[marks$cluster == fit$row_labels[match("Feces", kind)], ]
data.frame(marks[c("effect", "auc")], phyloseq::tax_table(survey)[marks$feature, c(2, 5, 6)])
set.seed(1)
support(fit)

## -----------------------------------------------------------------------------
table(kind, cluster = cut(fit, rows = 4)$row_labels)
plot(as.hclust(fit), labels = kind, xlab = "", sub = "", main = "", cex = 0.7, hang = -1)

