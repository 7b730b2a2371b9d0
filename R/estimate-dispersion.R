# Do the data contradict a test's assumption that events are independent?

# The variance of counts at short range over that of independent events, and whether it is
# `excessive`. With no `intensity` it is that of each pattern's share of the pooled events.
measure_dispersion <- function(domain, intensity) {
  rust(rs_dispersion, list(domain = domain_part(domain, NULL), intensity = intensity))
}

# A dispersion that chance could give can still make a small p-value, so one above this is printed.
suspect_dispersion <- 1.2

# Adds the `dispersion` to a test's result. If the test assumed independent events, `step` is what
# the user should do when they are not. It is worked out only then.
with_dispersion <- function(result, dispersion, step = NULL) {
  result$dispersion <- dispersion$value
  own <- dispersion[["own"]] %||% dispersion$value
  plain <- dispersion$excessive && !isTRUE(dispersion$shared)
  suspect <- !plain && isTRUE(own > suspect_dispersion && result$p.value <= 0.05)
  if (!(dispersion$excessive || suspect) || is.null(step)) {
    return(result)
  }
  if (suspect) {
    note <- paste0(
      "the events may be clustered (dispersion ", signif(own, 2), ", against 1 if independent), ",
      "which would make this p-value too small. Check it with\n  ", step$call
    )
    brief <- paste0(dispersion_text(own), ", which may be chance")
    return(with_cautions(result, c(result$cautions, new_caution(brief, note, step, "small"))))
  }
  if (isTRUE(dispersion$shared)) {
    brief <- "The patterns gather in the same places, which only permutation allows for exactly"
    note <- paste0(sub("^T", "t", brief), ". Use\n  ", step$call)
    return(with_cautions(result, c(result$cautions, new_caution(brief, note, step, NULL))))
  }
  warn_user(
    "The events are clustered, so this p-value may be far too small.",
    "The printed result says which `clusters` to give.", class = "ppgof_clustered"
  )
  note <- paste0(
    clustering_text(dispersion$value),
    ", so this p-value may be far too small. Allow for it with\n  ",
    step$call
  )
  caution <- new_caution(dispersion_text(dispersion$value), note, step, "small")
  with_cautions(result, c(caution, result$cautions))
}

dispersion_text <- function(dispersion) {
  paste("Counts vary", plain_number(dispersion, 2), "times as much as those of independent events")
}

# The user's `call` of the function `name`, amended to allow for clusters. `periods` are the
# arguments that make replicates of the events, if any do.
clusters_step <- function(name, call, needless, periods) {
  if (!is.null(periods)) {
    return(replicating_step(amended_call(name, call, needless, c(periods, clusters = "within"))))
  }
  new_step("allow for clusters", amended_call(name, call, needless, list(clusters = "any")))
}

replicating_step <- function(call) {
  dated <- grepl("by = \"(year|month|week|day)\"|times = ", call, ignore.case = TRUE)
  reason <- if (dated) "the events have dates, so" else "if the patterns are independent,"
  new_step(paste(reason, "tell clusters from lasting causes by what recurs"), call)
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
