#' @export
print.ppgof_test <- function(x, ...) {
  x <- migrated(x)
  print_answer(test_question(x), test_facts(x), test_rows(x))
  if (assumption_of(x) %in% c("independent", "fitted")) print_htest(x, ...)
  print_step(test_step(x))
  invisible(x)
}

# R's usual block, less the empty line that it starts with.
print_htest <- function(test, ...) {
  cat(utils::capture.output(print(structure(unclass(test), class = "htest"), ...))[-1], sep = "\n")
}

#' Results as tidy tables
#'
#' For a test, `broom::tidy()` gives the one row of any `htest`. A test with a verdict adds that,
#' and the `share` explained at its `scale`, from `lo` to `hi`. For an explanation it gives the
#' table of covariates, with the same columns for the selected ones together. Tables of
#' covariates, types or maps also have broom's columns `term`, `estimate`, `conf.low` and
#' `conf.high`.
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
  with_verdict_columns(
    with_broom_names(x$covariates, "name", "added", "added_lo", "added_hi"), x$test
  )
}

broom_tidy <- function(x) {
  need_package("broom", "x")
  broom::tidy(x)
}

as_tidy <- function(table) structure(table, class = c("tbl_df", "tbl", "data.frame"))

# The table with copies of some columns under broom's names: the term, the estimate and its limits.
with_broom_names <- function(table, term, ...) {
  columns <- intersect(c(...), names(table))
  table$term <- if (is.numeric(table[[term]])) term else table[[term]]
  table[c("estimate", "conf.low", "conf.high")[seq_along(columns)]] <- table[columns]
  as_tidy(table)
}

with_verdict_columns <- function(table, test) {
  if (!is.null(test[["verdict"]])) {
    columns <- c(list(verdict = test$verdict), reported_share(test))
    table[names(columns)] <- columns
  }
  table
}
