#' Modules of features
#'
#' A fit's column clusters are modules: features that rise and fall together. Features that share no
#' pattern form one cluster, the background.
#'
#' `modules()` gives each feature's `module`, its `membership`, which is its correlation with the
#' module's score, and whether it is `background`. The `core` of a module is the half of its
#' features with the highest membership, which stay in it most often when the samples change.
#' `module_scores()` gives the scores: the mean z-score of a module's features in each sample.
#' `support(fit, axis = "columns")` says how well each module recurs.
#'
#' `enrich()` tests each module for holding more of a set than features of the same abundance would,
#' by a hypergeometric test among those seen in some sample. `p_adjusted` is by Benjamini and
#' Hochberg's rule.
#'
#' @param fit A fit from [bicluster()].
#' @param sets A GMT file, a named list of features, a data frame of terms and features, or the name
#'   of a feature annotation such as `"Phylum"`. Members are found by id or by symbol.
#' @return A data frame; for `module_scores()`, a samples x modules matrix.
#' @examplesIf engine_available()
#' \donttest{
#' x <- data_gen(n = 30, p = 20)
#' truth <- colnames(x)
#' colnames(x) <- paste0("gene", 1:20)
#' fit <- bicluster(x)
#' head(modules(fit))
#' head(module_scores(fit))
#' head(enrich(fit, split(colnames(x), truth)))
#' }
#' @export
modules <- function(fit) {
  with_features(call_engine("modules", list(fit = encode_fit(fit))), fit)
}

with_features <- function(found, fit) {
  names <- colnames(stored(fit, "data"))
  cbind(feature = if (is.null(names)) seq_len(nrow(found)) else names, found)
}

#' @rdname modules
#' @export
module_scores <- function(fit) {
  found <- call_engine("module_scores", list(fit = encode_fit(fit)))
  samples <- if (nrow(found$values) == nrow(stored(fit, "data"))) fit$data else all_samples(fit)
  matrix(found$values, nrow(samples),
         dimnames = list(rownames(samples), sprintf("M%d", found$modules)))
}

#' The denoised table
#'
#' The checkerboard in which each feature keeps its own baseline. A feature's value in a sample is
#' its mean, plus its loading times its module's profile in the sample's cluster. Background
#' features have their mean throughout. In a composition, each module's share of a cluster is
#' divided among its taxa by their mean shares, so rows sum to 1. Missing values are filled, and
#' abundances are not negative.
#'
#' @param fit A fit from [bicluster()].
#' @param normalized Use the scale of [normalized()]. By default the values are in the units of
#'   `fit$data`, and counts are at each sample's own depth.
#' @return A samples x features matrix.
#' @examplesIf engine_available()
#' \donttest{
#' fit <- bicluster(data_gen(n = 30, p = 20))
#' denoised(fit)[1:3, 1:4]
#' plot(fit, denoised = TRUE)
#' }
#' @export
denoised <- function(fit, normalized = FALSE) {
  values <- call_engine("denoised", list(fit = encode_fit(fit), normalized = normalized))
  `dimnames<-`(values, dimnames(stored(fit, "data")))
}

by_term <- function(frame) if (ncol(frame) == 2) split(frame[[2]], as.character(frame[[1]]))

encode_sets <- function(sets) {
  if (is.null(sets)) return(NULL)
  if (is.character(sets) && length(sets) == 1) return(path.expand(sets))
  if (is.data.frame(sets)) sets <- by_term(sets)
  if (!is.list(sets) || is.null(names(sets))) {
    abort("sets must be a GMT file, a named list of features, a data frame of two columns (terms ",
          "and features), or an annotation's name.")
  }
  members <- lapply(unname(sets), function(own) as.list(enc2utf8(as.character(own))))
  list(as.list(make.unique(enc2utf8(names(sets)))), members)
}

#' @rdname modules
#' @export
enrich <- function(fit, sets) {
  as_findings(call_engine("enrich", list(fit = encode_fit(fit), sets = encode_sets(sets))))
}

#' Modules and traits
#'
#' Relates each module's score to each column of the metadata. `plot(fit, kind = "traits")` draws
#' the result. A column that cannot be tested, such as a `Surv`, is skipped with a warning.
#'
#' @inheritParams findings
#' @inheritParams modules
#' @return A data frame with a row for each module and trait. For numbers and for two groups,
#'   `effect` is Pearson's correlation. `contrast` gives it its sign: with "dosed vs sham", a
#'   positive effect is higher in the dosed. For more groups it is the correlation ratio, from 0 to
#'   1, with the sign of the trend if the groups are numbers. `highest_in` names the highest group.
#'   The effect and its p-value describe the same comparison, which `assumed` names. With too few
#'   subjects to test, the p-value is `NaN`. `p_adjusted` is by Benjamini and Hochberg's rule over
#'   the whole table. `higher_for` is the first group of `contrast`, and is kept for older scripts.
#' @examplesIf engine_available()
#' \donttest{
#' x <- data_gen(n = 30, p = 20)
#' module_traits(bicluster(x), data.frame(group = factor(rownames(x))))
#' }
#' @export
module_traits <- function(fit, metadata = NULL, subject = NULL) {
  as_findings(call_engine("module_traits", with_metadata(fit, metadata, subject)))
}
