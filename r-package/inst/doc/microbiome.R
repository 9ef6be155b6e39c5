## ---- include = FALSE---------------------------------------------------------
ready <- requireNamespace("phyloseq", quietly = TRUE) && biADMM::engine_available()
knitr::opts_chunk$set(eval = ready, comment = "#>", fig.width = 7, fig.height = 6.5)

## ---- eval = !ready, echo = FALSE, results = "asis"---------------------------
#  cat("*This copy was built without phyloseq or the engine, so it shows no output.*")

## -----------------------------------------------------------------------------
library(biADMM)
data(GlobalPatterns, package = "phyloseq")
fit <- bicluster(GlobalPatterns, compositional = TRUE)
fit
plot(fit, annotations = "SampleType")

## -----------------------------------------------------------------------------
kind <- fit$sample_data$SampleType
table(kind, cluster = fit$row_labels)

## -----------------------------------------------------------------------------
marks <- markers(fit, top = 5)
gut <- marks[marks$cluster == fit$row_labels[match("Feces", kind)], ]
gut[c("label", "log2_fold_change", "seen_inside", "seen_outside")]

## -----------------------------------------------------------------------------
head(enrich(fit, "Family")[c("module", "set", "overlap", "fold", "p_adjusted")])

## -----------------------------------------------------------------------------
set.seed(1)
support(fit, repeats = 10)

## ---- fig.height = 4----------------------------------------------------------
levels(fit)
table(kind, cluster = cut(fit, rows = 4)$row_labels)
plot(as.hclust(fit), labels = kind, xlab = "", sub = "", main = "", cex = 0.7, hang = -1)

