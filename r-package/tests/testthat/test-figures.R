survey <- function() {
  set.seed(1)
  about <- data.frame(arm = factor(rep(c("vehicle", "dose"), 15), c("vehicle", "dose")),
                      day = rep(c(10, 2, 0), each = 10), row.names = paste0("s", 1:30))
  about$visit <- as.Date("2021-03-01") + 30:1
  means <- exp(3 + outer(as.integer(about$arm), rep(c(1, -1, 0), 20)) + rep(rnorm(60), each = 30))
  taxa <- paste0("taxon's ", 1:60)
  counts <- matrix(rpois(1800, means), 30, dimnames = list(rownames(about), taxa))
  taxonomy <- cbind(Family = paste0("F", 1:3), Genus = rep(c(paste0("\u03b2", 1:4), NA), 12))
  rownames(taxonomy) <- taxa
  phyloseq::phyloseq(phyloseq::otu_table(counts, FALSE), phyloseq::tax_table(taxonomy),
                     phyloseq::sample_data(about), ape::rtree(60, tip.label = taxa))
}

test_that("rank is tax_glom, and the tree's neighbours are ape's", {
  needs_engine()
  study <- survey()
  fit <- bicluster(study, compositional = TRUE, rank = "Genus",
                   column_weights = tree_weights(m = 2))
  glommed <- phyloseq::tax_glom(study, "Genus", NArm = FALSE)
  members <- fit$feature_data[["most abundant member"]]
  expect_setequal(members, phyloseq::taxa_names(glommed))
  counts <- methods::as(phyloseq::otu_table(glommed), "matrix")[, members]
  expect_equal(fit$data, counts / rowSums(counts), ignore_attr = TRUE)
  expect_true("F2 (family)" %in% colnames(fit$data))
  distances <- stats::cophenetic(phyloseq::phy_tree(study))[members, members]
  near <- apply(distances, 1, rank) <= 3 & distances > 0
  expect_equal(as.matrix(fit$column_weights) > 0, near | t(near), ignore_attr = TRUE)
  expect_equal(predict(fit, study), fit$row_labels)
  again <- load_fit(save_fit(fit, tempfile(fileext = ".npz")))
  expect_equal(again[c("data", "taxon_of")], fit[c("data", "taxon_of")])
  expect_error(bicluster(board()$x, column_weights = phyloseq::phy_tree(study)), "no tip for 20")
})

test_that("a journal's column has readable text, and pdf() no warning", {
  needs_engine()
  fit <- bicluster(survey(), compositional = TRUE)
  for (kind in c("modules", "panels", "profiles", "biclusters")) {
    grDevices::pdf(file <- tempfile(), 3.5, 4.5, compress = FALSE, useKerning = FALSE)
    expect_silent(plot(fit, kind = kind, split = "arm", order = "day", labels = c(M1 = "\u03b3"),
                       colors = list(day = circlize::colorRamp2(c(0, 10), c("white", "red")))))
    grDevices::dev.off()
    lines <- grep(" Tm ", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
    sizes <- vapply(strsplit(lines, " "), function(own) sum(abs(as.numeric(own[4:5]))), 0)
    expect_gte(min(sizes), 6)
  }
  texts <- drawn_text(fit, annotations = "arm", title = FALSE, labels = c(C1 = "\u03b3"))
  expect_lt(match("vehicle", texts), match("dose", texts))
  expect_match(texts, "gamma", all = FALSE, useBytes = TRUE)
})

test_that("as_heatmap() draws what heatmap_data() returns", {
  needs_engine()
  fit <- bicluster(survey(), compositional = TRUE)
  choices <- list(fit, split = "arm", order = "day", annotations = "visit", scale = "abundance",
                  colors = list(arm = c(dose = "red", vehicle = "grey")))
  shown <- do.call(heatmap_data, choices)
  expect_equal(shown$values, t(fit$data)[rownames(shown$values), colnames(shown$values)])
  expect_equal(shown$annotations[1:3], fit$sample_data[colnames(shown$values), ])
  expect_equal(order(shown$split, shown$annotations$day), 1:30)
  expect_equal(shown$colors$arm, c(vehicle = "#bebebe", dose = "#ff0000"))
  map <- do.call(as_heatmap, c(choices, list(border = TRUE, name = "share")))
  expect_equal(list(map@matrix, map@name), list(shown$values, "share"))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(drawn <- ComplexHeatmap::draw(map))
  expect_equal(unlist(ComplexHeatmap::column_order(drawn), use.names = FALSE), 1:30)
  expect_silent(ComplexHeatmap::draw(as_heatmap(bicluster(board()$x), cluster_rows = TRUE)))
})

test_that("traits skip a Surv by name, and biclusters print their sizes", {
  needs_engine()
  fit <- bicluster(survey(), compositional = TRUE)
  about <- fit$sample_data
  about$survival <- survival::Surv(1:30, rep(0:1, 15))
  expect_warning(traits <- module_traits(fit, about), "'survival'")
  arm <- traits[traits$trait == "arm", ]
  expect_equal(arm$effect, c(stats::cor(module_scores(fit), about$arm == "dose")))
  expect_equal(sprintf("M%d", arm$module), colnames(module_scores(fit)))
  expect_match(drawn_text(fit, kind = "traits"), "arm: dose", all = FALSE, useBytes = TRUE)
  expect_output(print(biclusters(fit)), "B1 +15 +[0-9]+ ")
})

test_that("as_heatmap() gives each sample its own label, in whichever order they come", {
  needs_engine()
  x <- board()$x
  dimnames(x) <- list(paste0("s", seq_len(nrow(x))), paste0("g", seq_len(ncol(x))))
  fit <- bicluster(x)
  shown <- heatmap_data(fit)
  group <- stats::setNames(rep_len(c("a", "b", "b"), nrow(x)), rownames(x))
  right <- unname(group[colnames(shown$values)])
  expect_false(identical(right, unname(group)))
  split_by <- function(given) {
    as.character(as_heatmap(fit, column_split = given)@matrix_param$column_split[[1]])
  }
  expect_equal(split_by(unname(group)), right)
  expect_equal(split_by(rev(group)), right)
  expect_equal(split_by(shown$sample_groups), as.character(shown$sample_groups))
  top <- ComplexHeatmap::HeatmapAnnotation(
    group = unname(group), depth = ComplexHeatmap::anno_barplot(seq_len(nrow(x)))
  )
  drawn <- as_heatmap(fit, top_annotation = top)@top_annotation@anno_list
  expect_equal(drawn$group@fun@var_env$value, right)
  expect_equal(rownames(x)[drawn$depth@fun@var_env$value], colnames(shown$values))
  expect_error(as_heatmap(fit, cluster_columns = stats::hclust(stats::dist(x))), "not of X")

  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  about <- data.frame(blank = NA, partly = replace(group, 1, NA), row.names = rownames(x))
  map <- as_heatmap(fit, annotations = about)
  expect_silent(ComplexHeatmap::draw(map))
  expect_true("missing" %in% map@top_annotation@anno_list$partly@color_mapping@levels)
})

test_that("an offset that edgeR would use is not ignored in silence", {
  needs_engine()
  counts <- edgeR::DGEList(matrix(stats::rpois(600, 50), 60, 10))
  counts$offset <- matrix(log(counts$samples$lib.size), 60, 10, byrow = TRUE)
  expect_warning(bicluster(counts), "offset")
})
