# Do the data contradict a test's assumption that events are independent?

# The variance of counts at short range over that of independent events, and whether it is
# `excessive`. With no `intensity` it is that of each pattern's share of the pooled events.
measure_dispersion <- function(domain, intensity) {
  rust(rs_dispersion, list(domain = domain_part(domain, NULL), intensity = intensity))
}

# Adds the `dispersion` to a test's result. If the test assumed independent events, `call` is
# what the user should run when they are not.
with_dispersion <- function(result, dispersion, call = NULL) {
  result$dispersion <- dispersion$value
  if (is.null(call) || !dispersion$excessive) {
    return(result)
  }
  cause <- paste0(clustering_text(dispersion$value), ", so this p-value may be far too small.")
  warn_user(sub("^t", "T", cause), "Allow for it with `{call}`.", class = "ppgof_clustered")
  result$notes <- c(paste0(cause, " Allow for it with\n  ", call), result$notes)
  result
}

any_clusters_call <- function(name, call, needless) {
  amended_call(name, call, needless, list(clusters = "any"))
}

# The user's call as text, without the `needless` arguments and with the `changes`.
amended_call <- function(name, call, needless, changes) {
  arguments <- as.list(call)[-1]
  arguments <- c(arguments[!names(arguments) %in% c(needless, names(changes))], changes)
  text <- vapply(names(arguments), function(arg) {
    value <- arguments[[arg]]
    text <- if (is.atomic(value) && length(value) < 5) deparse1(value) else label_of(value, arg)
    sub("^[.][.][0-9]+$", arg, text)
  }, character(1))
  leading <- names(text) == names(formals(get(name)))[seq_along(text)] &
    seq_along(text) < match("...", names(formals(get(name))))
  text[!leading] <- paste(names(text), "=", text)[!leading]
  paste0(name, "(", toString(text), ")")
}

fit_dispersion <- function(fit) list(value = fit$dispersion, excessive = fit$clustered)

clustering_text <- function(dispersion) {
  paste0(
    "the events are clustered (dispersion ", signif(dispersion, 2), ", against 1 if independent)"
  )
}

# Warns if patterns that follow each other in a group are alike, and gives the same as a note.
neighbours_note <- function(domain, by, groups = rep(1L, length(domain$events$ends))) {
  alike <- are_replicates(domain) &&
    rust(rs_neighbours_alike, list(domain = domain_part(domain, NULL), groups = groups))
  if (!alike) {
    return(NULL)
  }
  longer <- c(NA, calendar_units)[match(by %||% NA, calendar_units)]
  advice <- if (is.na(longer)) {
    "such as several years together"
  } else {
    paste0("with by = \"", longer, "\"")
  }
  cause <- paste0(
    "neighbouring patterns are more alike than distant ones, so they may not be independent, and ",
    "the p-value may be too small. Use longer periods, ", advice, "."
  )
  warn_user("{capitalised(cause)}", class = "ppgof_neighbours")
  cause
}
