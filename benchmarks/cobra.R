# Times cvxbiclustr on the files that peers.py wrote.
# Arguments: folder, rows, columns, gamma, tolerance, most iterations.
suppressMessages(library(cvxbiclustr))
args <- commandArgs(trailingOnly = TRUE)
setwd(args[1])
numbers <- as.numeric(args[-1])
x <- matrix(readBin("x.bin", "double", numbers[1] * numbers[2]), numbers[1])
graph <- function(file, size) {
  edges <- Matrix::readMM(file)
  m <- length(edges@x)
  incidence <- Matrix::sparseMatrix(
    rep(seq_len(m), 2), c(edges@i, edges@j) + 1,
    x = rep(c(1, -1), each = m), dims = c(m, size)
  )
  list(e = incidence, w = edges@x)
}
rows <- graph("rows.mtx", nrow(x))
columns <- graph("columns.mtx", ncol(x))
times <- numeric()
while (length(times) < 6 && sum(times) < 0.5) {
  start <- Sys.time()
  fit <- cvxbiclustr:::cobra_internal(
    x, matrix(0, ncol(x), length(rows$w)), matrix(0, nrow(x), length(columns$w)),
    rows$e, columns$e, rows$w, columns$w, numbers[3],
    tol = numbers[4], max_iter = numbers[5]
  )
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
writeBin(c(min(times), t(fit$UT)), "result.bin")
