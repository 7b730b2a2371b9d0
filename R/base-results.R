# What all results share.

# Raise this when a stored field changes, and migrate older results in migrated().
format_version <- 3L

new_result <- function(fields, class) {
  structure(c(fields, list(format_version = format_version)), class = class)
}

check_format <- function(x) {
  if (!isTRUE(x[["format_version"]] <= format_version)) {
    stop_input(
      "x", "was saved by a later version of ppgof, or is damaged.", "Update ppgof to open it."
    )
  }
}

# `fields` holds at least statistic, p.value, method, alternative and data.name.
new_test <- function(fields, class, cautions = NULL) {
  new_result(with_cautions(fields, cautions), c(class, "ppgof_test", "htest"))
}

# How an argument was written, kept short: do.call() passes whole objects.
label_of <- function(expression, otherwise) {
  if (!is.language(expression) && !rlang::is_string(expression)) {
    return(otherwise)
  }
  text <- deparse(expression, width.cutoff = 70, nlines = 2)
  if (length(text) > 1) otherwise else text
}

# The result with the user's `call`, for update(); or with the part of that call which the function
# `name` takes, for a fit inside another result. It also gets the record of its `data`.
with_call <- function(result, call, name = NULL) {
  if (!is.null(name)) {
    call <- call[names(call) %in% c("", names(formals(get(name))))]
    call[[1]] <- as.name(name)
  }
  result$call <- call
  result[["data"]] <- result[["data"]] %||% record_in(result)
  result
}

# The record of the reading is kept with the domain of a result's fit.
record_in <- function(result) {
  holder <- result[["test"]] %||% result
  (holder[["fit"]] %||% holder[["fits"]]$with %||% holder)[["domain"]]$record
}
