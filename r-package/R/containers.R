# From R's containers to a matrix of samples x features, which stays sparse if it is.

is_a <- function(x, ...) isS4(x) && any(vapply(c(...), methods::is, NA, object = x))

assay_names <- function(x) {
  if (is_a(x, "Seurat")) return(union(SeuratObject::DefaultAssay(x), SeuratObject::Assays(x)))
  if (is_a(x, "ExpressionSet")) return(union("exprs", Biobase::assayDataElementNames(x)))
  names <- SummarizedExperiment::assayNames(x)
  if (is.null(names)) seq_along(SummarizedExperiment::assays(x)) else names
}

# The name or number of the assay to fit; NULL for an input that has none.
chosen_assay <- function(x, assay) {
  if (!is_a(x, "SummarizedExperiment", "ExpressionSet", "Seurat")) {
    if (!is.null(assay)) {
      abort("assay applies to a SummarizedExperiment, an ExpressionSet or a Seurat object.")
    }
    return(NULL)
  }
  names <- assay_names(x)
  chosen <- if (is.null(assay)) names[1] else if (is.numeric(assay)) names[assay] else assay
  if (length(chosen) != 1 || !chosen %in% names) {
    abort("assay must be one of ", toString(shQuote(names)), ".")
  }
  if (is.null(assay) && length(names) > 1) {
    message("Using the assay '", chosen, "'. Choose another with assay = : ",
            toString(shQuote(names[-1])), ".")
  }
  chosen
}

# In a SummarizedExperiment, what others call a layer is an assay.
assay_or_layer <- function(x, assay, layer) {
  if (is.null(layer) || is_a(x, "Seurat")) return(chosen_assay(x, assay))
  if (!is_a(x, "SummarizedExperiment") || !is.null(assay)) {
    abort("layer applies to a Seurat object, or in place of assay to a SummarizedExperiment.")
  }
  chosen_assay(x, layer)
}

# A layer is matched exactly, or "data" would find "scale.data". merge() splits one into parts.
seurat_layer <- function(assay, name) {
  if (!is_a(assay, "Assay5")) {
    return(if (name %in% c("counts", "data", "scale.data")) methods::slot(assay, name))
  }
  from_seurat <- function(what, ...) getExportedValue("SeuratObject", what)(assay, ...)
  layers <- from_seurat("Layers")
  if (!name %in% layers) {
    if (!any(startsWith(layers, paste0(name, ".")))) return(NULL)
    assay <- from_seurat("JoinLayers", layers = name, new = name)
  }
  from_seurat("LayerData", layer = name)
}

# The counts, or the data where an assay has none.
seurat_entries <- function(x, assay, layer) {
  for (name in if (is.null(layer)) c("counts", "data") else layer) {
    entries <- seurat_layer(x[[assay]], name)
    if (length(entries) && all(dim(entries) > 0)) return(entries)
  }
  abort("The assay '", assay, "' has nothing in its layer '", name, "'.")
}

realised <- function(x) {
  if (!is_a(x, "DelayedArray") || !isTRUE(DelayedArray::is_sparse(x))) return(x)
  methods::as(x, if (methods::hasMethod("coerce", c(class(x), "dgCMatrix"))) "dgCMatrix" else
    "CsparseMatrix")
}

# Compressed columns of genes x cells are compressed rows of cells x genes, so nothing is moved.
turned <- function(x) {
  x <- realised(x)
  if (!is_a(x, "sparseMatrix")) return(t(as.matrix(x)))
  x <- compressed(x)
  methods::new("dgRMatrix", j = x@i, p = x@p, x = x@x, Dim = rev(x@Dim), Dimnames = rev(x@Dimnames))
}

compressed <- function(x) {
  methods::as(methods::as(methods::as(x, "dMatrix"), "generalMatrix"), "CsparseMatrix")
}

is_container <- function(x) {
  is_a(x, "SummarizedExperiment", "ExpressionSet", "Seurat", "phyloseq", "otu_table", "DGEList",
       "EList", "EListRaw")
}

# `x` holds the entries of `given`. A container has put its samples in rows already.
oriented <- function(x, given, samples) {
  if (is.null(samples)) return(x)
  if (!identical(samples, "rows") && !identical(samples, "columns")) {
    abort('samples must be "rows" or "columns".')
  }
  if (samples == "columns" && !is_container(given)) turned(x) else x
}

as_dense <- function(x, name = "X", ...) {
  x <- as_samples(x, name, ...)
  if (!is_a(x, "sparseMatrix")) return(x)
  named <- any(lengths(dimnames(x)) > 0)
  `dimnames<-`(as.matrix(x), if (named) dimnames(x))
}

as_samples <- function(x, name = "X", assay = chosen_assay(x, NULL), layer = NULL) {
  x <- as_plain(realised(unwrapped(x, name, assay, layer)))
  if (is_a(x, "dgRMatrix")) return(x)
  if (is_a(x, "sparseMatrix")) return(compressed(x))
  if (length(dim(x)) != 2) abort(name, " must be a samples x features matrix or data frame.")
  x <- as.matrix(x)
  if (!is_number(x)) abort(name, " must hold numbers, not ", typeof(x), " values.")
  matrix(as.double(x), nrow(x), ncol(x), dimnames = dimnames(x))
}

unwrapped <- function(x, name, assay, layer) {
  if (is_a(x, "ExpressionSet")) {
    x <- t(Biobase::assayDataElement(x, assay))
  } else if (is_a(x, "Seurat")) {
    x <- turned(seurat_entries(x, assay, layer))
  } else if (is_a(x, "phyloseq", "otu_table")) {
    counts <- phyloseq::otu_table(x)
    x <- methods::as(counts, "matrix")
    if (phyloseq::taxa_are_rows(counts)) x <- t(x)
  } else if (is_a(x, "SummarizedExperiment")) {
    x <- turned(SummarizedExperiment::assay(x, assay))
  } else if (is_a(x, "DGEList", "EList", "EListRaw")) {
    x <- t(if (is_a(x, "DGEList")) x$counts else x$E)
  } else if (is.data.frame(x)) {
    x <- frame_entries(x, name)
  }
  x
}

plain_frame <- function(frame, names = rownames(frame)) {
  if (!NCOL(frame) || is.null(frame)) return(NULL)
  if (is.matrix(frame)) return(as.data.frame(frame))
  columns <- lapply(seq_len(ncol(frame)), function(j) as_plain(frame[[j]]))
  titles <- c(colnames(frame), rep(NA, ncol(frame)))[seq_along(columns)]
  names(columns) <- make.unique(ifelse(is.na(titles) | !nzchar(titles), "unnamed", titles))
  columns <- Filter(function(own) is.atomic(own) && is.null(dim(own)), columns)
  if (anyDuplicated(names) || anyNA(names)) names <- NULL
  if (length(columns)) `rownames<-`(list2DF(columns), names)
}

# What a container knows of its samples and its features, as data frames in their order.
annotations_of <- function(x, assay, entries) {
  found <- if (is_a(x, "Seurat")) {
    list(x[[]][rownames(entries), , drop = FALSE],
         x[[assay]][[]][colnames(entries), , drop = FALSE])
  } else if (is_a(x, "ExpressionSet")) {
    list(Biobase::pData(x), Biobase::fData(x))
  } else if (is_a(x, "phyloseq")) {
    samples <- phyloseq::sample_data(x, errorIfNULL = FALSE)
    taxa <- phyloseq::tax_table(x, errorIfNULL = FALSE)
    list(if (!is.null(samples)) {
      frame <- list2DF(stats::setNames(samples@.Data, names(samples)))
      `rownames<-`(frame, rownames(samples))[phyloseq::sample_names(x), , drop = FALSE]
    }, if (!is.null(taxa)) methods::as(taxa, "matrix")[phyloseq::taxa_names(x), , drop = FALSE])
  } else if (is_a(x, "SummarizedExperiment")) {
    list(SummarizedExperiment::colData(x), SummarizedExperiment::rowData(x))
  } else if (is_a(x, "DGEList", "EList", "EListRaw")) {
    list(if (is_a(x, "DGEList")) x$samples else x$targets, x$genes)
  } else {
    c(attr(x, "annotations", TRUE), list(NULL, NULL))
  }
  list(sample_data = plain_frame(found[[1]]), feature_data = plain_frame(found[[2]]))
}

is_number <- function(x) is.numeric(x) || is.logical(x)
