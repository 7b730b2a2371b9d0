#' @export
print.ppgof_test <- function(x, ...) {
  check_format(x)
  NextMethod()
  if (!is.null(x[["pairwise"]])) {
    cat("Pairwise comparisons, adjusted by Holm's method:\n")
    print(x$pairwise, row.names = FALSE, digits = 3)
    cat("\n")
  }
  for (note in x$notes) cat(strwrap(paste("Note:", note)), "", sep = "\n")
  invisible(x)
}
