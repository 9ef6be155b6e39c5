# The paper's Section 5 with the joint fit, on mice that were given antibiotics (Thackray et al.
# 2018). Usage: Rscript benchmarks/antibiotics.R DATA_FOLDER OUTPUT_FOLDER
library(biADMM)
folders <- commandArgs(trailingOnly = TRUE)
file <- function(name) file.path(folders[1], "antibiotics", name)
samples <- read.csv(file("samples.csv"), row.names = 1)
taxonomy <- read.csv(file("taxonomy.csv"), row.names = 1, na.strings = "")
counts <- read.csv(file("counts.csv.gz"), row.names = 1, check.names = FALSE)
study <- phyloseq::phyloseq(phyloseq::otu_table(as.matrix(counts), taxa_are_rows = TRUE),
                            phyloseq::tax_table(as.matrix(taxonomy)),
                            phyloseq::sample_data(samples))

genera <- list(study, compositional = TRUE, rank = "Genus", min_prevalence = 0.05, joint = TRUE)
fit <- do.call(bicluster, genera)
print(fit)
treated <- ifelse(fit$sample_data$day == -14, "before treatment", fit$sample_data$treatment)
print(table(cluster = fit$row_labels, treated))
members <- modules(fit)
members <- members[!members$background, ]
print(split(members$feature, members$module))

dir.create(folders[2], showWarnings = FALSE)
png(file.path(folders[2], "antibiotics-%d.png"), 11, 11.5, "in", res = 130)
plot(fit, annotations = c("treatment", "day"))
gammas <- outer(c(0, 0.3, 1, 3), fit$gamma)
plot(do.call(bicluster_path, c(genera, list(gammas = gammas))), annotations = "treatment")
invisible(dev.off())
