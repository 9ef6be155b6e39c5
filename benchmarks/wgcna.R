# Rscript wgcna.R IN OUT ROWS: WGCNA's signed modules of a matrix of doubles. Grey is 0.
arguments <- commandArgs(TRUE)
suppressMessages(library(WGCNA))
x <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), as.integer(arguments[3]))
found <- blockwiseModules(x, power = 12, networkType = "signed", numericLabels = TRUE, verbose = 0)
writeLines(as.character(found$colors), arguments[2])
