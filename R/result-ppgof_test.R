#' @export
print.ppgof_test <- function(x, ...) {
  x <- migrated(x)
  if (length(said <- conclusion(x)) > 0) print_paragraph(said)
  print_next_call(x)
  NextMethod()
  if (!is.null(x[["auc"]])) cat(sprintf("AUC: %.3f; Boyce index: %.3f\n\n", x$auc, x$boyce))
  if (!is.null(x[["by_reach"]])) print_reach(x)
  if (!is.null(x[["by_pattern"]])) print_worst(x$by_pattern, inherits(x, "covariate_comparison"))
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

print_worst <- function(table, added) {
  if (is.null(table$score)) {
    worst <- table[which.max(abs(table$residual)), ]
    fault <- paste("fits worst, with too", if (worst$residual > 0) "many" else "few", "events")
    if (added) fault <- "is changed most by the added covariate,"
    cat(sprintf(
      "Of the %d patterns, %s %s near (%s, %s).\n\n", nrow(table), worst$pattern, fault,
      signif(worst$x, 4), signif(worst$y, 4)
    ))
  } else if (nrow(table) > 2) {
    cat("The response of", table$pattern[which.max(table$score)], "differs most from the rest.\n\n")
  }
}

#' Results as tidy tables
#'
#' For a test, `broom::tidy()` gives the one row of any `htest`. A test with a verdict adds that,
#' and the `share` explained at its `scale`, from `lo` to `hi`. For an explanation it gives the
#' table of covariates, with the same columns for the selected ones together.
#'
#' @param x A test from ppgof, or the result of [explain_pattern()].
#' @param ... Ignored.
#' @return A tibble.
#' @examplesIf requireNamespace("broom", quietly = TRUE)
#' library(spatstat)
#' broom::tidy(gof_covariate(bei, bei.extra, clusters = "any"))
#' @exportS3Method generics::tidy
tidy.ppgof_test <- function(x, ...) { # nolint: object_name_linter.
  x <- migrated(x)
  with_verdict_columns(broom_tidy(structure(unclass(x), class = "htest")), x)
}

#' @rdname tidy.ppgof_test
#' @exportS3Method generics::tidy
tidy.pattern_explanation <- function(x, ...) { # nolint: object_name_linter.
  x <- migrated(x)
  with_verdict_columns(as_tidy(x$covariates), x$test)
}

broom_tidy <- function(x) {
  need_package("broom", "x")
  broom::tidy(x)
}

as_tidy <- function(table) structure(table, class = c("tbl_df", "tbl", "data.frame"))

with_verdict_columns <- function(table, test) {
  if (!is.null(test[["verdict"]])) {
    columns <- c(list(verdict = test$verdict), reported_share(test))
    table[names(columns)] <- columns
  }
  table
}
