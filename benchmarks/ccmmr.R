# Rscript ccmmr.R FOLDER N P: times CCMMR's path at its default accuracy, on the files in FOLDER.
arguments <- commandArgs(TRUE)
file_of <- function(name) file.path(arguments[1], name)
size <- as.integer(arguments[2:3])
x <- matrix(readBin(file_of("x.bin"), "double", prod(size)), size[1])
gammas <- readBin(file_of("gammas.bin"), "double", 1000)
edges <- utils::read.table(file_of("edges.txt"))
weights <- structure(list(keys = as.matrix(edges[1:2]), values = edges[[3]]),
                     class = "sparseweights")
runs <- replicate(3, simplify = FALSE, {
  CCMMR::convex_clusterpath(x, weights, gammas, center = FALSE, scale = FALSE)
})
seconds <- min(vapply(runs, function(run) as.numeric(run$elapsed_time), 0))
writeBin(c(seconds, t(runs[[1]]$coordinates)), file_of("result.bin"))
