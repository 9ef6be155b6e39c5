#' Write a fit's results into its container
#'
#' The samples get `biadmm_cluster`, and the features `biadmm_module`, `biadmm_membership` and
#' `biadmm_background`. They are matched by name, and what was not fitted is `NA`.
#'
#' In a phyloseq object, the taxa's columns are text, and follow the ranks of its taxonomy. After a
#' fit with `rank`, each feature gets the module of its taxon.
#'
#' @param object A SummarizedExperiment, ExpressionSet, DGEList, or Seurat or phyloseq object.
#' @param fit A fit of it.
#' @param key The start of the new columns' names.
#' @return The object, with the new columns.
#' @examplesIf engine_available()
#' \donttest{
#' if (requireNamespace("SummarizedExperiment", quietly = TRUE)) {
#'   x <- t(simulate_checkerboard(20, 12)$X)
#'   se <- SummarizedExperiment::SummarizedExperiment(list(x = x))
#'   table(add_clusters(se, bicluster(se))$biadmm_cluster)
#' }
#' }
#' @export
add_clusters <- function(object, fit, key = "biadmm") {
  if (!is_container(object) || is_a(object, "otu_table", "EList", "EListRaw")) {
    abort("object must be a SummarizedExperiment, ExpressionSet, DGEList, or Seurat or phyloseq ",
          "object.")
  }
  found <- modules(fit)
  assay <- fit[["assay"]]
  if (is_a(object, "Seurat") && is.null(assay)) {
    assay <- assay_holding(object, colnames(stored(fit, "data")))
  }
  sides <- container_names(object, assay)
  rows <- places_in(sides[[1]], names(fit$row_labels), seq_along(fit$row_labels), "samples")
  columns <- if (is.null(fit[["taxon_of"]])) {
    places_in(sides[[2]], colnames(stored(fit, "data")), fit$kept_features, "features")
  } else {
    members <- places_in(sides[[2]], names(fit$taxon_of), seq_along(fit$taxon_of), "features")
    match(fit$taxon_of[members], colnames(stored(fit, "data")))
  }
  samples <- list(cluster = factor(unname(fit$row_labels))[rows])
  features <- list(module = factor(found$module)[columns], membership = found$membership[columns],
                   background = found$background[columns])
  keyed <- function(x) stats::setNames(x, paste(key, names(x), sep = "_"))
  with_columns(object, keyed(samples), keyed(features), assay)
}

# A fit that was loaded from a file does not know its assay. The default one wins a tie.
assay_holding <- function(x, features) {
  assays <- assay_names(x)
  assays[which.max(vapply(assays, function(one) sum(features %in% rownames(x[[one]])), 0))]
}

# Each side's names, or its positions if it has none.
container_names <- function(x, assay) {
  if (is_a(x, "phyloseq")) return(list(phyloseq::sample_names(x), phyloseq::taxa_names(x)))
  genes <- if (is_a(x, "Seurat")) x[[assay]] else x
  list(if (is.null(colnames(x))) seq_len(ncol(x)) else colnames(x),
       if (is.null(rownames(genes))) seq_len(nrow(genes)) else rownames(genes))
}

# Where the fit's names stand at their own positions, those decide, since a name may repeat.
places_in <- function(wanted, names, positions, what) {
  if (identical(wanted, names)) return(seq_along(wanted))
  if (!is.character(wanted) || identical(wanted[positions], names)) {
    return(match(seq_along(wanted), positions))
  }
  places <- match(wanted, names)
  if (all(is.na(places))) abort("object has none of the fit's ", what, ".")
  if (anyDuplicated(names) || anyDuplicated(places, incomparables = NA)) {
    abort("The ", what, " repeat names, and are not in the fit's order, so cannot be matched.")
  }
  places
}

# Its slots are set directly, since phyloseq's own setters would rewrite the columns' names.
with_phyloseq_columns <- function(x, samples, features) {
  frame <- annotations_of(x, NULL, NULL)$sample_data
  if (is.null(frame)) frame <- data.frame(row.names = phyloseq::sample_names(x))
  frame[names(samples)] <- samples
  x@sam_data <- methods::new(methods::className("sample_data", "phyloseq"), frame)
  taxa <- matrix(unlist(lapply(features, as.character)), ncol = length(features),
                 dimnames = list(phyloseq::taxa_names(x), names(features)))
  if (!is.null(x@tax_table)) {
    ranks <- methods::as(x@tax_table, "matrix")[rownames(taxa), , drop = FALSE]
    taxa <- cbind(ranks[, !colnames(ranks) %in% colnames(taxa), drop = FALSE], taxa)
  }
  x@tax_table <- phyloseq::tax_table(taxa)
  x
}

with_columns <- function(x, samples, features, assay) {
  added <- function(frame, columns) {
    for (name in names(columns)) frame[[name]] <- columns[[name]]
    frame
  }
  if (is_a(x, "phyloseq")) {
    x <- with_phyloseq_columns(x, samples, features)
  } else if (is_a(x, "Seurat")) {
    x <- SeuratObject::AddMetaData(x, data.frame(samples, row.names = colnames(x)))
    genes <- data.frame(features, row.names = rownames(x[[assay]]))
    x[[assay]] <- SeuratObject::AddMetaData(x[[assay]], genes)
  } else if (is_a(x, "ExpressionSet")) {
    Biobase::pData(x) <- added(Biobase::pData(x), samples)
    Biobase::fData(x) <- added(Biobase::fData(x), features)
  } else if (is_a(x, "DGEList")) {
    x$samples <- added(x$samples, samples)
    x$genes <- if (is.null(x$genes)) data.frame(features) else added(x$genes, features)
  } else {
    SummarizedExperiment::colData(x) <- added(SummarizedExperiment::colData(x), samples)
    SummarizedExperiment::rowData(x) <- added(SummarizedExperiment::rowData(x), features)
  }
  x
}
