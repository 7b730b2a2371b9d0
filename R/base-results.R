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
  result$call <- without_data(call)
  result[["data"]] <- result[["data"]] %||% record_in(result)
  result
}

# do.call() puts the data themselves in a call, and a result should not hold them twice.
without_data <- function(call) {
  is_data <- function(part) {
    !is.language(part) &&
      (isS4(part) || is.function(part) || is.environment(part) || utils::object.size(part) > 2e4)
  }
  call[1] <- list(if (is.function(call[[1]])) own_name(call[[1]]) else call[[1]])
  for (k in setdiff(which(vapply(as.list(call), is_data, NA)), 1)) call[[k]] <- call(
    "stop", omitted_text(names(call)[k]), call. = FALSE
  )
  call
}

omitted_text <- function(arg) {
  paste0("`", arg, "` was given by value, and is not stored. Give it again.")
}

own_name <- function(f) {
  name <- Find(function(name) identical(get(name), f), getNamespaceExports("ppgof"))
  if (is.null(name)) f else call("::", quote(ppgof), as.name(name))
}

# The record of the reading is kept with the domain of a result's fit.
record_in <- function(result) {
  holder <- result[["test"]] %||% result
  (holder[["fit"]] %||% holder[["fits"]]$with %||% holder)[["domain"]]$record
}
