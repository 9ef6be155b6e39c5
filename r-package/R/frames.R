# From a data frame to a matrix, whatever types its columns have.

# bit64 keeps a whole number's bits in a double, and need not be loaded.
from_integer64 <- function(x) {
  words <- matrix(readBin(writeBin(as.vector(unclass(x)), raw(), endian = "little"), "integer",
                          4 * length(x), 2, FALSE, "little"), 4)
  words[4, ] <- words[4, ] - 65536 * (words[4, ] >= 32768)
  values <- colSums(words * 65536^(0:3))
  values[words[4, ] == -32768 & colSums(words[1:3, , drop = FALSE]) == 0] <- NA
  attributes(values) <- attributes(x)[intersect(names(attributes(x)), c("dim", "dimnames"))]
  values
}

as_plain <- function(x) {
  if (is_a(x, "Rle")) return(rep(x@values, x@lengths))
  if (inherits(x, "difftime")) return(as.numeric(x))
  if (inherits(x, "POSIXlt")) return(as.POSIXct(x))
  if (inherits(x, "integer64")) from_integer64(x) else x
}

id_title <- paste0("^(.*[^[:alnum:]])?ids?$|^(sample|subject|patient|gene|probe|feature|cell|otu|",
                   "asv|entrez)s?.?(id|name|no|number)?$|^entrez.?gene")

# Text that differs in every row, or whole numbers that do so under a title such as id.
is_id <- function(column, title) {
  if (anyDuplicated(column) || anyNA(column) || !is.null(dim(column))) return(FALSE)
  if (!is_number(column)) return(is.character(column) || is.factor(column))
  counting <- title %in% c("", "X", "...1") && all(column == seq_along(column))
  counting || (all(column == round(column)) && grepl(id_title, title, ignore.case = TRUE))
}

frame_entries <- function(x, name) {
  named <- is.character(attr(x, "row.names"))
  x <- as.data.frame(x)
  x[] <- lapply(x, as_plain)
  ids <- which(vapply(seq_along(x), function(j) is_id(x[[j]], names(x)[j]), NA))
  numbers <- vapply(x, is_number, NA)
  ids <- c(utils::head(ids[!numbers[ids] & !named], 1), ids[numbers[ids]])
  text <- setdiff(which(!numbers), ids)
  if (length(text)) {
    abort("Column '", names(x)[text[1]], "' of ", name, " does not hold numbers. Drop it, or ",
          "convert it. One column of text may name the rows, if its names all differ.")
  }
  if (!length(ids)) return(x)
  message("Taken for names, and not for data: ", toString(shQuote(names(x)[ids])), ".")
  names <- if (named) rownames(x) else format(x[[ids[1]]], trim = TRUE, justify = "none",
                                              scientific = FALSE)
  `rownames<-`(as.matrix(x[-ids]), names)
}
