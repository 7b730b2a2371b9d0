#' The details of a test
#'
#' A test prints its answer and one next step. `summary()` has the rest: the usual block of an
#' `htest`, every table and note, and what the methods of a paper need. Intervals are at 95 %
#' throughout.
#'
#' @param object Any test from ppgof.
#' @param ... Must be empty.
#' @return A list of class `summary.ppgof_test`, with the `test` and the character vector `methods`.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' summary(gof_covariate(bei, bei.extra, clusters = "any"))
#' @export
summary.ppgof_test <- function(object, ...) {
  check_dots(...)
  object <- migrated(object)
  structure(list(test = object, methods = test_methods(object)), class = "summary.ppgof_test")
}

#' @export
print.summary.ppgof_test <- function(x, ...) {
  print_answer(test_question(x$test), test_facts(x$test), test_rows(x$test))
  print_test_details(x$test)
  print_record(x$test[["data"]])
  print_methods(x$methods)
  invisible(x)
}

print_test_details <- function(test) {
  print_htest(test)
  if (!is.null(test[["explained"]])) print_shares(test$explained)
  if (!is.null(test[["by_reach"]])) {
    print_section("The p-value at other reaches", data.frame(
      reach = distance_text(test$by_reach$reach, test$units), test$by_reach["p.value"]
    ))
  }
  if (inherits(test, "sample_test")) {
    print_sample_tables(test)
  } else {
    print_section("Effects, as ratios", test[["effects"]][c("change", "ratio", "lo", "hi")])
  }
  print_section("Differences: the second less the first", test[["differences"]])
  print_section("Pairwise comparisons, adjusted by Holm's method", test[["pairwise"]])
  print_section("Each pattern", test[["by_pattern"]])
  reason <- if (length(test$notes) == 0) test[["reason"]]
  for (note in strsplit(c(capitalised(test$notes), reason, character()), "\n")) {
    cat(c(wrap_lines(note[1]), note[-1], ""), sep = "\n")
  }
}

print_section <- function(title, table) {
  if (is.null(table)) {
    return(invisible())
  }
  numbers <- vapply(table, is.double, NA)
  table[numbers] <- lapply(table[numbers], plain_number)
  cat(title, "\n\n", sep = "")
  print(table, row.names = FALSE)
  cat("\n")
}

print_methods <- function(methods) {
  if (length(methods) > 0) print_answer("For a paper's methods", NULL, as.list(methods))
}

test_methods <- function(test) {
  if (inherits(test, "sample_test")) {
    return(sample_methods(test))
  }
  assumption <- assumption_of(test)
  domain <- test_domain(test)
  assumes <- switch(assumption,
    independent = "Events are independent, given the intensity",
    any = if (grepl("between squares", test$method)) {
      "Squares an eighth of the window wide are nearly independent"
    } else if (is.null(test[["reach"]])) {
      "The added map is unrelated to the clusters, and alike throughout the window"
    } else {
      sprintf(
        "Events up to %s apart may depend on each other, and no others (reach = %s)",
        distance_text(test$reach, test$units), signif(test$reach, 3)
      )
    },
    within = "Patterns are independent, and events may cluster in any way within each",
    fitted = "Events interact as the fitted model has it"
  )
  if (is.null(domain)) assumes <- "The process is stationary, unless `lambda` was given"
  c(
    if (!is.null(domain)) data_methods(domain, !is.null(test[["verdict"]])), Assumes = assumes,
    Cite = citation_text(if (assumption %in% c("independent", "fitted")) class(test)[1])
  )
}

# The package, and the paper behind the `class` of a result, if there is one.
citation_text <- function(class = NULL) {
  borrajo <- "Borrajo et al."
  paper <- switch(class %||% "ours",
    gof_covariate = paste(borrajo, "(2024)"), gof_second_order = "David and Heinrich (2010)",
    intensity_covariate = ,
    pattern_comparison = paste(borrajo, "(2020)")
  )
  paste0(
    "ppgof ", getNamespaceVersion("ppgof"), if (!is.null(paper)) paste(", and", paper),
    "; see citation(\"ppgof\")"
  )
}
