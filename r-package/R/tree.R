#' Weights from a phylogeny or a taxonomy
#'
#' Joins two taxa when either is among the other's `m` nearest, by cophenetic distance. Of equally
#' near ones, those that correlate best are taken. The weights are equal and, like the paper's, sum
#' to `1 / sqrt(n)` for `n` samples.
#'
#' @param tree A `phylo`, Newick text, a Newick or NEXUS file, a QIIME 2 artifact, or `"taxonomy"`
#'   for the table's own. By default, the tree of the phyloseq object or TreeSummarizedExperiment
#'   that is fitted. Every feature must be a tip, and other tips are ignored.
#'   A taxon that `rank` summed stands at its most abundant member.
#' @param m Number of neighbours.
#' @return A value for `column_weights` in [bicluster()].
#' @examplesIf engine_available()
#' \donttest{
#' x <- cbind(a = c(5, 6, 1), b = c(6, 5, 1), c = c(1, 1, 7), d = c(1, 2, 6))
#' tree <- tree_weights("((a:1,b:1):1,(c:1,d:1):1);", m = 1)
#' bicluster(x, c(0, 100), column_weights = tree)$column_labels
#' }
#' @export
tree_weights <- function(tree = NULL, m = 5) {
  if (is_a(tree, "phyloseq", "TreeSummarizedExperiment")) tree <- own_tree(tree)
  if (inherits(tree, "phylo")) tree <- as_newick(tree)
  if (!is.null(tree) && !(is.character(tree) && length(tree) == 1)) {
    abort('tree must be a phylo, a Newick file or text, or "taxonomy".')
  }
  if (!is.null(tree) && startsWith(tree, "~")) tree <- path.expand(tree)
  rule("TreeWeights", tree = tree, m = m)
}

# ape would replace the punctuation in a name, so it writes numbers, and quoted names follow.
as_newick <- function(tree) {
  names <- paste0("'", gsub("'", "''", enc2utf8(tree$tip.label)), "'")
  tree$tip.label <- paste0("@", seq_along(names), "@")
  tree$node.label <- NULL
  parts <- strsplit(ape::write.tree(tree, digits = 17), "@", fixed = TRUE)[[1]]
  tips <- seq(2, length(parts), 2)
  parts[tips] <- names[as.integer(parts[tips])]
  paste(parts, collapse = "")
}

own_tree <- function(x) {
  tree <- if (is_a(x, "phyloseq")) phyloseq::phy_tree(x, errorIfNULL = FALSE)
  if (is_a(x, "TreeSummarizedExperiment")) tree <- linked_tree(x)
  if (is.null(tree)) abort("X holds no tree. Give one to tree_weights().")
  tree
}

# The rows of a TreeSummarizedExperiment are linked to their tips by number, whatever their names.
linked_tree <- function(x) {
  links <- as.data.frame(x@rowLinks)
  if (!nrow(links)) return(NULL)
  if (length(unique(links$whichTree)) > 1 || !all(links$isLeaf) || anyDuplicated(links$nodeNum)) {
    abort("Each row of X must be linked to a tip of its own, in one tree. Give a tree to ",
          "tree_weights(), or fit the table before its taxa are merged, with rank =.")
  }
  tree <- x@rowTree[[if (is.null(links$whichTree)) 1 else links$whichTree[1]]]
  tree$tip.label <- paste("unlinked tip", seq_along(tree$tip.label))
  tree$tip.label[links$nodeNum] <- if (is.null(rownames(x))) seq_len(nrow(x)) - 1 else rownames(x)
  tree
}

with_own_tree <- function(weights, x) {
  open <- inherits(weights, "biadmm_rule") && weights$.kind == "TreeWeights" &&
    is.null(weights$tree)
  if (open) tree_weights(own_tree(x), weights$m) else weights
}
