#' Read a table, and save or load a fit
#'
#' `read_table()` reads every format that the Python package does: delimited text, workbooks, BIOM,
#' QIIME 2, GEO, GCT, 10x, h5ad and more. It recognises the format and the orientation, and says
#' what it set aside. `bicluster("file")` calls it.
#'
#' `save_fit()` writes `fit.npz`, which Python and the `biadmm` command share, and `load_fit()`
#' reads it. Within R, [saveRDS()] does as well.
#'
#' @param path A file, or the folder of a 10x matrix.
#' @param samples `"rows"` or `"columns"`: where the file has its samples, if that is in doubt.
#' @param ... Further choices, which an error names when one is needed: `sep`, `decimal`,
#'   `encoding`, `header`, `row_names`, `skip_rows`, `sheet`, `rank`, `label`, `layer`, `keep`,
#'   `drop`, `top`, `na_values` and `feature_metadata`, a file.
#' @param verbose Say how the file was read.
#' @param fit A fit from [bicluster()].
#' @return `read_table()`: a samples x features matrix, whose attribute `annotations` holds the
#'   file's `sample_data` and `feature_data`. `load_fit()`: a fit. `save_fit()`: `path`, invisibly.
#' @examplesIf engine_available()
#' file <- tempfile(fileext = ".csv")
#' write.csv(simulate_checkerboard(20, 12)$X, file)
#' fit <- bicluster(read_table(file, samples = "rows"))
#' load_fit(save_fit(fit, tempfile(fileext = ".npz")))
#' @export
read_table <- function(path, samples = NULL, ..., verbose = TRUE) {
  known <- c("sep", "decimal", "encoding", "header", "row_names", "skip_rows", "sheet", "rank",
             "label", "layer", "keep", "drop", "top", "na_values", "feature_metadata")
  options <- list(...)
  named <- if (is.null(names(options))) character(length(options)) else names(options)
  do.call(refuse_others, options[!named %in% known])
  counts <- intersect(names(options), c("skip_rows", "top"))
  options[counts] <- lapply(options[counts], as.integer)
  found <- call_engine("read", c(list(path = path.expand(path), samples = samples),
                                 lapply(options, encode)))
  if (verbose) message(found$description)
  with_annotations(found)
}

with_annotations <- function(found) {
  names <- lapply(found$names, function(own) if (length(own)) as.character(own))
  x <- matrix(found$values, nrow(found$values), dimnames = names)
  frames <- Map(function(frame, own) {
    if (length(frame)) plain_frame(utils::type.convert(frame, as.is = TRUE, na.strings = ""), own)
  }, found$about, names)
  if (any(lengths(frames) > 0)) {
    attr(x, "annotations") <- stats::setNames(frames, c("sample_data", "feature_data"))
  }
  x
}

#' @rdname read_table
#' @export
save_fit <- function(fit, path) {
  call_engine("save", list(fit = encode_fit(fit), path = path.expand(path)))
  invisible(path)
}

#' @rdname read_table
#' @export
load_fit <- function(path) {
  answer <- call_engine("load", list(path = path.expand(path)))
  x <- with_annotations(answer$table)
  shared <- shared_parts(answer$shared, as_samples(x), NULL, attr(x, "annotations"))
  new_fit(answer$own, shared, if (length(answer$samples)) as.character(answer$samples))
}

#' Write a fit's results into its container
#'
#' The samples get `biadmm_cluster`, and the features `biadmm_module`, `biadmm_membership` and
#' `biadmm_background`. They are matched by name, and what was not fitted is `NA`. The taxa of a
#' phyloseq object get nothing, since a further column would count as a rank.
#'
#' @param object A SummarizedExperiment, ExpressionSet, DGEList, or Seurat or phyloseq object.
#' @param fit A fit of it.
#' @param key The start of the new columns' names.
#' @return The object, with the new columns.
#' @examplesIf engine_available() && requireNamespace("SummarizedExperiment", quietly = TRUE)
#' se <- SummarizedExperiment::SummarizedExperiment(list(x = t(simulate_checkerboard(20, 12)$X)))
#' table(add_clusters(se, bicluster(se))$biadmm_cluster)
#' @export
add_clusters <- function(object, fit, key = "biadmm") {
  if (!is_container(object) || is_a(object, "otu_table", "EList", "EListRaw")) {
    abort("object must be a SummarizedExperiment, ExpressionSet, DGEList, or Seurat or phyloseq ",
          "object.")
  }
  found <- modules(fit)
  sides <- container_names(object, fit[["assay"]])
  rows <- places_in(sides[[1]], names(fit$row_labels), seq_along(fit$row_labels), "samples")
  columns <- places_in(sides[[2]], colnames(fit$data), fit$kept_features, "features")
  samples <- list(cluster = factor(unname(fit$row_labels))[rows])
  features <- list(module = factor(found$module)[columns], membership = found$membership[columns],
                   background = found$background[columns])
  keyed <- function(x) stats::setNames(x, paste(key, names(x), sep = "_"))
  with_columns(object, keyed(samples), keyed(features), fit[["assay"]])
}

# Each side's names, or its positions if it has none.
container_names <- function(x, assay) {
  if (is_a(x, "phyloseq")) return(list(phyloseq::sample_names(x), phyloseq::taxa_names(x)))
  genes <- if (is_a(x, "Seurat")) x[[assay]] else x
  list(if (is.null(colnames(x))) seq_len(ncol(x)) else colnames(x),
       if (is.null(rownames(genes))) seq_len(nrow(genes)) else rownames(genes))
}

places_in <- function(wanted, names, positions, what) {
  if (identical(wanted, names)) return(seq_along(wanted))
  places <- match(wanted, if (is.character(wanted)) names else positions)
  if (all(is.na(places))) abort("object has none of the fit's ", what, ".")
  if (anyDuplicated(names)) abort("The fit's ", what, " repeat names, so cannot be matched.")
  places
}

with_columns <- function(x, samples, features, assay) {
  added <- function(frame, columns) {
    for (name in names(columns)) frame[[name]] <- columns[[name]]
    frame
  }
  if (is_a(x, "phyloseq")) {
    frame <- annotations_of(x, NULL, NULL)$sample_data
    if (is.null(frame)) frame <- data.frame(row.names = phyloseq::sample_names(x))
    phyloseq::sample_data(x) <- added(frame, samples)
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
