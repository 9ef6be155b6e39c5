## ---- include = FALSE---------------------------------------------------------
ready <- requireNamespace("phyloseq", quietly = TRUE) && biADMM::engine_available()
knitr::opts_chunk$set(eval = ready, comment = "#>", fig.width = 7, fig.height = 6)

## ---- eval = !ready, echo = FALSE, results = "asis"---------------------------
#  cat("*This copy was built without phyloseq or the engine, so it shows no output.*")

## ----simulated----------------------------------------------------------------
set.seed(1)
samples <- expand.grid(day = c(0, 2, 4, 8, 14), cage = 1:18)
treatments <- c("Vehicle", "Amp", "AmpMetro")
samples$treatment <- factor(treatments[samples$cage %% 3 + 1], treatments)
rownames(samples) <- paste0("sample", 1:90)

family <- rep(1:6, 50)
taxonomy <- cbind(Family = paste0("Family", family), Genus = paste0("Genus", 0:299 %% 36))
taxonomy[seq(1, 300, 7), "Genus"] <- NA
rownames(taxonomy) <- paste0("ASV", 1:300)

effects <- rbind(0, c(-4, -4, 0, 0, 0, 1), c(-4, -4, -4, 4, 0, 0))
logs <- samples$day %in% 2:8 * effects[samples$treatment, family]
shares <- exp(logs + rep(rnorm(300, 0, 2), each = 90) + rnorm(length(logs), 0, 0.5))
counts <- matrix(rpois(length(logs), rlnorm(90, 9) * shares / rowSums(shares)), 90,
                 dimnames = list(rownames(samples), rownames(taxonomy)))
study <- phyloseq::phyloseq(phyloseq::otu_table(counts, taxa_are_rows = FALSE),
                            phyloseq::tax_table(taxonomy), phyloseq::sample_data(samples))

## -----------------------------------------------------------------------------
library(biADMM)
study <- phyloseq::prune_samples(phyloseq::sample_sums(study) >= 1000, study)
fit <- bicluster(study, compositional = TRUE, min_prevalence = 0.02)
fit

## -----------------------------------------------------------------------------
plot(fit, split = "treatment", order = "day", scale = "abundance")

## ---- fig.height = 4----------------------------------------------------------
plot(fit, kind = "profiles", split = "treatment", order = "day")

## -----------------------------------------------------------------------------
traits <- module_traits(fit, c("treatment", "day", "cage"), subject = "cage")
traits[traits$trait == "treatment", c("module", "effect", "p_adjusted", "highest_in")]
head(enrich(fit, "Family")[c("module", "set", "overlap", "fold", "p_adjusted")])

## -----------------------------------------------------------------------------
joint <- bicluster(study, compositional = TRUE, rank = "Genus", min_prevalence = 0.2, joint = TRUE)
plot(joint, annotations = "treatment")

## -----------------------------------------------------------------------------
paper <- bicluster(study, compositional = TRUE, rank = "Genus", min_prevalence = 0.2,
                   weights = "paper", solver = "admm", tol = 1e-4)
table(cluster = paper$row_labels, paper$sample_data$treatment)

## ---- fig.width = 3.5, fig.height = 5, dpi = 150------------------------------
final <- bicluster(study, compositional = TRUE, rank = "Genus", min_prevalence = 0.2)
colors <- list(treatment = c(Vehicle = "grey", Amp = "#1b9e77", AmpMetro = "#d95f02"))
plot(final, split = "treatment", order = "day", scale = "abundance", colors = colors, title = FALSE)

## -----------------------------------------------------------------------------
writeLines(strwrap(methods_text(final)))

