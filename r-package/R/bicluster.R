#' Convex biclustering
#'
#' Finds clusters of samples and modules of features. With only `X` given, the table is normalised,
#' and each axis is clustered by a convex clustering problem of its own. With `joint = TRUE`, one
#' two-way problem on the normalised table decides both axes. With `weights = "paper"`, or matrices
#' of weights, that problem is solved on `X` as it is given.
#'
#' The two-way problem minimises half the squared error on the observed entries, plus `gamma[1]`
#' times the weighted norms of the differences between rows, plus `gamma[2]` times the same for
#' columns.
#'
#' The biclust package also has a `bicluster()`, which masks this one if it is attached later. Then
#' write `biADMM::bicluster()`.
#'
#' @param X Samples in rows and features in columns: a matrix, data frame or sparse matrix. Or a
#'   phyloseq object, an ExpressionSet, a SummarizedExperiment such as a SingleCellExperiment, a
#'   DGEList, an EList or a Seurat object, which are turned as needed. Or a file for [read_table()].
#'   A sparse one stays sparse, a column of ids names the rows, and `NA` is missing. Counts are
#'   divided by a DGEList's `lib.size` and `norm.factors`, or by a container's `sizeFactor`.
#' @param gamma The penalty: one number, or `c(rows, columns)`. What is `NULL` or `NA` is chosen.
#'   With the default weights it has no units, and rows begin to fuse near 1. With the others it is
#'   in the units of `X`. Here and in the other pairs, names count: `c(columns = 0)` leaves the
#'   rows' open.
#' @param joint Let one two-way problem on the normalised table decide the sample clusters and the
#'   modules, for up to 12,000 samples. `problem(fit, "both")` returns it. The gammas, `norm`,
#'   `solver` and weights are then that problem's. By default each axis is clustered alone.
#' @param n_clusters Numbers of row and column clusters to reach, instead of `gamma`. Either may be
#'   `NA`.
#' @param norm 1, 2 or `"inf"`.
#' @param compositional Turn rows into proportions, and make each row of the estimate sum to 1.
#' @param weights,row_weights,column_weights `weights` sets each axis that has none of its own.
#'   With `NULL`, an axis's clusters come from the convex path of its denoised coordinates (see
#'   [problem()]), and `X` is then refitted to them. With `"neighbors"`, `"paper"`,
#'   [paper_weights()] or a symmetric matrix, the problem on `X` finds the clusters itself.
#'   `column_weights` also takes [tree_weights()].
#' @param sparsity A number or `"auto"`: the strength of a group lasso that flattens uninformative
#'   features.
#' @param constraints `list(B, c)`, to require that each row of the estimate times `B` equals `c`.
#' @param nonnegative Keep the estimate at or above zero.
#' @param tuning What chooses gamma: `"structure"`, `"holdout"`, `"stability"`, or one of the
#'   [criteria]. `"structure"` takes the default clusters, or comes as near to them as other
#'   weights allow; `"bic"` is an old name for it.
#' @param grid Candidates for gamma: numbers, a two-column matrix or data frame of pairs, or
#'   `"shared"` for an automatic grid of one gamma.
#' @param tol The relative duality gap at which to stop.
#' @param max_iter Iterations after which to stop with a warning.
#' @param solver `"auto"`, `"dual"` or `"admm"`.
#' @param nu Fixes ADMM's penalty parameter.
#' @param random_state Seeds hold-out and stability tuning. By default it follows [set.seed()].
#' @param n_jobs Cores to use; all by default.
#' @param progress Whether to show a progress bar; by default, for long work in a terminal.
#' @param engine `"r"` runs a plain R bi-ADMM without Python. It needs `gamma` and complete data,
#'   and its default weights are the paper's.
#' @param transform Prepare `X` first: `"auto"`, or steps from `"depth"`, `"log"`, `"center"` and
#'   `"standardize"`.
#' @param assay The name or number of the assay to fit. By default the first, with a message if
#'   there are others.
#' @param adjust A batch or subject to take out of the clusters, findings and figures; with a
#'   `transform`, out of `data` too. A vector, a data frame, or names of its sample data.
#' @param trend Numbers, such as age, that are taken out as a slope even if they are whole. Given as
#'   `adjust` is.
#' @param protect The condition, which stays in the model while `adjust` and `trend` are estimated,
#'   like the `design` of limma's `removeBatchEffect()`. Clusters that follow it are then not
#'   independent evidence. Numbers are a slope, unless they are a few whole codes. A matrix from
#'   [model.matrix()], or a formula in the sample data, is used as it is.
#' @param feature_metadata Symbols or taxonomy to show in place of ids: a data frame, a named
#'   vector, or a file such as `taxonomy.qza`. A container's own are kept without this.
#' @param rank Sum the features at this rank of their taxonomy, such as `"Genus"`, as phyloseq's
#'   `tax_glom(NArm = FALSE)` does. Unassigned ones are named by their nearest named rank.
#' @param min_prevalence Then keep only the features that are not zero in at least this share of the
#'   samples.
#' @param top Fit only this many features: the most informative, or in a composition the most
#'   abundant. A table that is too large to fit whole keeps 2,000.
#' @param layer The layer of a Seurat object's assay: by default `"counts"`, or else `"data"`.
#' @param samples `"rows"` or `"columns"`: where a plain table has its samples. It is never turned
#'   unasked, but one that seems to hold genes in its rows gets a warning.
#' @return A list of class `biadmm_fit`, with [methods][biadmm_fit], holding:
#' * `estimate`: the checkerboard; `data`: the matrix that was fitted;
#' * `row_labels`, `column_labels`: clusters from 1, by first appearance; `n_clusters`;
#' * `kept_samples`, `kept_features`: the positions in `X` of the rows and columns of `data`, which
#'   are all but for `top` or a sketch. Every sample has a label;
#' * `taxon_of`: with `rank`, the taxon that each feature of `X` was added to;
#' * `gamma`, `row_weights`, `column_weights`, `norm`, `compositional`: the problem as solved;
#' * `objective`; `gap`, a proven bound on its relative excess; `converged`; `n_iter`;
#' * `criterion` and `tuning`, the table of candidates, if gamma was chosen;
#' * `decided` and `account`: what decided the clusters, in a phrase and as in the summary;
#' * `selected_features`, `sparsity`, `feature_weights`;
#' * `transform`, the steps that made `data`; `notes` on how the table was seen; `assay`;
#' * `sample_data`, `feature_data`: what a container knew of its samples and features;
#' * `call`, for [update()]; `state`, in which the engine keeps the hierarchy.
#' @examples
#' x <- data_gen(n = 30, p = 20)
#' bicluster(x, gamma = 3000, engine = "r")
#' @examplesIf engine_available()
#' \donttest{
#' fit <- bicluster(x)
#' table(fit$row_labels, rownames(x))
#' plot(fit)
#' }
#' @export
bicluster <- function(X, gamma = NULL, n_clusters = NULL, norm = 2, # nolint: object_name_linter.
                      compositional = FALSE, row_weights = NULL, column_weights = NULL,
                      sparsity = NULL, constraints = NULL, nonnegative = FALSE,
                      tuning = "structure", grid = NULL, tol = 1e-6, max_iter = 20000,
                      solver = "auto", nu = NULL, random_state = NULL, n_jobs = NULL,
                      progress = NULL, engine = c("python", "r"), transform = NULL, assay = NULL,
                      adjust = NULL, feature_metadata = NULL, top = NULL, layer = NULL,
                      weights = NULL, samples = NULL, trend = NULL, protect = NULL,
                      rank = NULL, min_prevalence = NULL, joint = FALSE) {
  if (identical(tuning, "bic")) tuning <- "structure"
  options <- for_each_axis(mget(setdiff(names(formals(sys.function())), "engine")))
  options <- opened(options)
  x <- options$entries
  if (match.arg(engine) == "r") {
    fit <- native_fit(as_dense(x), options, options$assay)
    fit$call <- match.call()
    return(fit)
  }
  if (!identical(tuning, "structure")) options$random_state <- seed_from(random_state)
  answer <- call_engine("fit", encode_options(options, x))
  fit <- new_fit(answer$own, shared_parts(answer$shared, x, options$assay, options$known),
                 rownames(x))
  fit$reading <- list(layer = layer, samples = samples)
  fit$call <- match.call()
  fit
}

#' A path of convex biclusterings
#'
#' Fits a sequence of gammas. With the default weights, each fit is the refit of the convex paths'
#' levels at its gammas. Other weights are the same throughout, and each fit starts from the last.
#' With `joint`, the default grid has multiples of the gammas that [bicluster()] chooses, and those.
#'
#' @inheritParams bicluster
#' @param gammas Numbers, or a two-column matrix or data frame of pairs. By default, a grid from no
#'   fusion to full fusion.
#' @param n_gammas The length of that default grid.
#' @param row_gamma,column_gamma Hold this gamma, so that only the other moves.
#' @return A compact list of class `biadmm_path`, with [methods][biadmm_path]. `path[[i]]` is a fit.
#'   To loop over the fits, write `for (fit in as.list(path))`.
#' @examplesIf engine_available()
#' \donttest{
#' path <- bicluster_path(data_gen(n = 30, p = 20))
#' path
#' plot(as.hclust(path))
#' }
#' @export
bicluster_path <- function(X, gammas = NULL, n_gammas = 20, # nolint: object_name_linter.
                           row_gamma = NULL, column_gamma = NULL, norm = 2, compositional = FALSE,
                           row_weights = NULL, column_weights = NULL, sparsity = NULL,
                           constraints = NULL, nonnegative = FALSE, tol = 1e-6, max_iter = 20000,
                           solver = "auto", nu = NULL, random_state = NULL, n_jobs = NULL,
                           progress = NULL, transform = NULL, assay = NULL, adjust = NULL,
                           feature_metadata = NULL, top = NULL, layer = NULL, weights = NULL,
                           samples = NULL, trend = NULL, protect = NULL, rank = NULL,
                           min_prevalence = NULL, joint = FALSE) {
  options <- for_each_axis(mget(names(formals(sys.function()))))
  options <- opened(options)
  x <- options$entries
  answer <- call_engine("path", encode_options(options, x))
  shared <- shared_parts(answer$shared, x, options$assay, options$known)
  structure(answer$fits, shared = shared, trees = answer$trees, class = "biadmm_path")
}

# Adds X's `entries`, with its samples in rows, and what is `known` of them and their features.
opened <- function(options) {
  given <- options$X
  samples <- options[["samples"]]
  layer <- options[["layer"]]
  is_file <- is.character(given) && length(given) == 1
  if (is_file) {
    given <- read_table(given, samples, layer = layer)
    samples <- "rows"
    layer <- NULL
  }
  if (is_a(given, "phyloseq", "otu_table") && isFALSE(options$compositional)) {
    message("These look like microbiome counts. To fit their proportions, pass ",
            "compositional = TRUE.")
  }
  if (is_a(given, "DGEList") && !is.null(given$offset)) {
    warning("The DGEList has an offset, which edgeR would use in place of its library sizes and ",
            "norm.factors. It is not used here. To apply it, fit edgeR::cpm(X, log = TRUE).",
            call. = FALSE)
  }
  assay <- assay_or_layer(given, options[["assay"]], layer)
  x <- oriented(as_samples(given, assay = assay, layer = layer), given, samples)
  known <- annotations_of(given, assay, x)
  if (identical(samples, "columns") && !is_container(given)) known[] <- known[2:1]
  options["column_weights"] <- list(with_own_tree(options$column_weights, given))
  settled <- !is.null(samples) || is_container(given)
  options[c("entries", "known", "assay", "samples")] <- list(x, known, assay, if (settled) "rows")
  by_name(options, x)
}

for_each_axis <- function(options) {
  axes <- c("row_weights", "column_weights")
  options[axes[vapply(options[axes], is.null, NA)]] <- options["weights"]
  options[names(options) != "weights"]
}

seed_from <- function(random_state) {
  if (is.null(random_state)) sample.int(.Machine$integer.max, 1) else random_state
}

rule <- function(kind, ...) {
  structure(c(list(.kind = kind), Filter(Negate(is.null), list(...))), class = "biadmm_rule")
}

#' The paper's weights
#'
#' Joins two rows when either is among the other's `m` nearest, with weight `exp(-phi d^2 / p)`,
#' scaled to sum to `1 / sqrt(p)`; columns likewise. Distances are taken on the data centred and
#' scaled to unit Frobenius norm.
#'
#' @param m Number of neighbours.
#' @param phi Rate at which weights fall with distance.
#' @return A value for `weights`, `row_weights` or `column_weights` in [bicluster()].
#' @examples
#' bicluster(data_gen(n = 30, p = 20), 3000, row_weights = paper_weights(m = 3), engine = "r")
#' @export
paper_weights <- function(m = 5, phi = 0.5) rule("PaperWeights", m = m, phi = phi)

#' Tuning criteria
#'
#' `holdout()` masks entries and predicts them. `stability()` compares the clusters of bootstrap
#' samples. `known_labels()` recovers known clusters in another matrix.
#'
#' @param fraction Share of the entries to mask.
#' @param repeats Number of masks, or of pairs of bootstrap samples.
#' @param axis Whose clusters must be stable: `"both"`, `"rows"` or `"columns"`.
#' @param subject The animal, patient or cage that each sample comes from: a column of the sample
#'   data, or its values. Whole subjects are then resampled.
#' @param X Validation data.
#' @param rows,columns Its true labels; at least one is needed. They are matched to `X` by name if
#'   both have names, and `NA` is left out.
#' @return A value for `tuning` in [bicluster()]. Arguments left `NULL` take the engine's defaults:
#'   5 masks of 10% of the entries, and 50 pairs of samples for both axes.
#' @examplesIf engine_available()
#' \donttest{
#' set.seed(1)
#' bicluster(data_gen(n = 30, p = 20), weights = "paper", tuning = holdout(repeats = 2))
#' }
#' @name criteria
#' @export
holdout <- function(fraction = NULL, repeats = NULL) {
  rule("HoldOut", fraction = fraction, repeats = repeats)
}

#' @rdname criteria
#' @export
stability <- function(repeats = NULL, axis = NULL, subject = NULL) {
  rule("Stability", repeats = repeats, axis = axis, subject = subject)
}

#' @rdname criteria
#' @export
known_labels <- function(X, rows = NULL, columns = NULL) { # nolint: object_name_linter.
  x <- as_samples(X)
  codes <- function(labels, names) {
    if (is.null(labels)) return(NULL)
    labels <- in_order(labels, names, "The known labels")
    encode_array(match(labels, unique(labels[!is.na(labels)])))
  }
  rule("KnownLabels", X = encode_table(x), rows = codes(rows, rownames(x)),
       columns = codes(columns, colnames(x)))
}
