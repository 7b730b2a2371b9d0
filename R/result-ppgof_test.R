#' @export
print.ppgof_test <- function(x, ...) {
  check_format(x)
  NextMethod()
  if (!is.null(x[["by_reach"]])) print_reach(x)
  if (!is.null(x[["pairwise"]])) {
    cat("Pairwise comparisons, adjusted by Holm's method:\n")
    print(x$pairwise, row.names = FALSE, digits = 3)
    cat("\n")
  }
  print_notes(x$notes)
  invisible(x)
}

print_reach <- function(x) {
  cat("reach: events up to", distance_text(x$reach, x$units), "apart may depend on each other\n")
  profile <- rbind(reach = signif(x$by_reach$reach, 3), `p-value` = signif(x$by_reach$p.value, 2))
  cells <- format(vapply(profile, format, character(1), scientific = FALSE), justify = "right")
  rows <- apply(matrix(cells, 2), 1, paste, collapse = " ")
  cat(paste(format(rownames(profile)), rows), "", sep = "\n")
}
