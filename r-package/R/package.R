#' biADMM: convex biclustering
#'
#' Give [bicluster()] a whole, raw table. It returns clusters of the samples and modules of the
#' features, each the certified solution of a convex problem. Run [install_engine()] once first.
#'
#' * Start with `vignette("rnaseq", package = "biADMM")` or `vignette("microbiome", "biADMM")`.
#' * Input: matrices, data frames, Bioconductor's and Seurat's containers, and [read_table()].
#' * Results: [plot()][biadmm_fit], [levels()][hierarchy], [markers()], [modules()], [enrich()],
#'   [compare_clusters()], [report()] and [normalized()].
#' * Onwards: [add_clusters()], [save_fit()] and the [tidiers].
#' * The paper's own method: `weights = "paper"`, [criteria], [bicluster_path()] and [biADMM()].
#'
#' `citation("biADMM")` gives the paper.
#' @aliases NULL biADMM-package
#' @keywords internal
"_PACKAGE"
