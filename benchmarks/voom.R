# Reads counts (genes x samples) and two groups, and writes limma-voom's t for each gene.
files <- commandArgs(TRUE)
counts <- as.matrix(utils::read.csv(files[1], header = FALSE))
group <- factor(readLines(files[2]))
kept <- edgeR::filterByExpr(counts, group = group)
design <- stats::model.matrix(~group)
scaled <- limma::voom(edgeR::calcNormFactors(edgeR::DGEList(counts[kept, ])), design)
statistic <- rep(0, nrow(counts))
statistic[kept] <- limma::eBayes(limma::lmFit(scaled, design))$t[, 2]
writeLines(format(statistic), files[3])
