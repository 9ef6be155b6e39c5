#' The paper's simulation designs
#'
#' `simulate_checkerboard()` draws block means from -10 to 10 and adds Gaussian noise.
#' `simulate_compositions()` draws Dirichlet-multinomial proportions of 24 taxa in groups that hold
#' 3%, 10% and 87% of a control sample, and treats half of the samples. The paper's murine
#' parameters are not public, so only those three shares are matched.
#'
#' @param n,p Numbers of rows and columns.
#' @param n_clusters Numbers of row and column clusters.
#' @param sigma Standard deviation of the noise.
#' @param reads Reads in each sample.
#' @param dispersion Overdispersion, between 0 and 1.
#' @param random_state A seed. By default it follows [set.seed()].
#' @return A list of `X`, its true `row_labels` and `column_labels`, and `validation`, a second
#'   draw with the same clusters.
#' @examplesIf engine_available()
#' \donttest{
#' drawn <- simulate_checkerboard(60, 40, c(4, 3))
#' table(bicluster(drawn$X)$row_labels, drawn$row_labels)
#' }
#' @export
simulate_checkerboard <- function(n = 100, p = 80, n_clusters = 4, sigma = 4, random_state = NULL) {
  call_engine("simulate", list(design = "checkerboard", n = n, p = p, sigma = sigma,
                               n_clusters = encode(as_pair(n_clusters, "n_clusters")),
                               random_state = seed_from(random_state)))
}

#' @rdname simulate_checkerboard
#' @export
simulate_compositions <- function(n = 100, reads = 10000, dispersion = 0.01, random_state = NULL) {
  call_engine("simulate", list(design = "compositions", n = n, reads = reads,
                               dispersion = dispersion, random_state = seed_from(random_state)))
}
