## ---- include = FALSE---------------------------------------------------------
ready <- requireNamespace("phyloseq", quietly = TRUE) && biADMM::engine_available()
knitr::opts_chunk$set(eval = ready, comment = "#>", fig.width = 7, fig.height = 6)

## ---- eval = !ready, echo = FALSE, results = "asis"---------------------------
#  cat("*This copy was built without phyloseq or the engine, so it shows no output.*")

## -----------------------------------------------------------------------------
library(biADMM)
data(GlobalPatterns, package = "phyloseq")
fit <- bicluster(GlobalPatterns, compositional = TRUE, rank = "Genus", min_prevalence = 0.3)
fit

## -----------------------------------------------------------------------------
plot(fit, annotations = "SampleType", scale = "abundance")

## -----------------------------------------------------------------------------
head(module_traits(fit, "SampleType")[c("module", "effect", "p_adjusted", "highest_in")])
head(enrich(fit, "Phylum")[c("module", "set", "overlap", "fold", "p_adjusted")])

## -----------------------------------------------------------------------------
joint <- update(fit, joint = TRUE)
plot(joint, annotations = "SampleType")

## -----------------------------------------------------------------------------
paper <- update(fit, weights = "paper", solver = "admm")
paper

## -----------------------------------------------------------------------------
writeLines(strwrap(methods_text(fit)))

