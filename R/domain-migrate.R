# Brings stored results up to today's format, and makes the model of one type whole.

migrated <- function(x) {
  check_format(x)
  if (is.environment(.subset2(x, "common"))) x <- with_maps(x)
  if (x$format_version == format_version) x else with_typed_domains(x)
}

# In format 1 the results of gof_covariate() and gof_model() held `settings`, a list that went to
# Rust as it was.
without_settings <- function(x) {
  settings <- x$settings
  type <- settings$null$type %||% "spatstat"
  x$choices <- list(
    method = if (type %in% c("spatstat", "conditional")) type else "bootstrap",
    statistic = if (settings$matched) "matched" else "direct",
    clusters = if (type %in% cluster_families) type, pilot = settings[["pilot"]],
    seed = settings$seed
  )
  x["clusters"] <- list(settings$null$fitted)
  if (!is.null(settings$model$design)) x$fit$trend <- settings$model
  x$settings <- NULL
  x
}

# Up to format 2 a domain's baseline and patterns were optional fields. The `level` of a fit to
# patterns that share their sites was that of all of them together.
with_typed_domains <- function(x) {
  if (inherits(x, c("gof_covariate", "gof_model")) && x$format_version == 1) {
    x <- without_settings(x)
  }
  inner <- intersect(c("fit", "fits", "with", "without", "test", "model"), names(x))
  for (name in Filter(function(name) is.list(x[[name]]), inner)) {
    x[[name]] <- with_typed_domains(x[[name]])
  }
  if (inherits(x, "ppgof_test")) x["cautions"] <- list(cautions_in(x$notes))
  if ("domain" %in% names(x)) x$domain <- typed_domain(x$domain)
  if (inherits(x, "gof_model")) x$fit$X <- x$fit[["X"]] %||% patterns_on_grid(x$fit$domain)
  if ("level" %in% names(x)) {
    copies <- (x[["domain"]] %||% x$test$fit$domain)$patterns$copies
    x$level <- x$level / copies
    if ("helpful" %in% names(x)) x$helpful$level <- x$helpful$level / copies
  }
  if ("format_version" %in% names(x)) x$format_version <- format_version
  x
}

# Up to format 2 a test had only the text of its notes: a cause, and then any advice.
cautions_in <- function(notes) {
  one <- function(note) {
    lines <- strsplit(note, "\n *")[[1]]
    parts <- strsplit(sub("[.]$", "", lines[1]), "[.] ")[[1]]
    step <- if (length(parts) > 1) {
      new_step(
        sub("^(.)", "\\L\\1", parts[length(parts)], perl = TRUE), if (length(lines) > 1) lines[2]
      )
    }
    new_caution(capitalised(parts[1]), note, step)
  }
  do.call(c, lapply(notes, one))
}

# The test of a map or a ppm did not keep the events as they were given.
patterns_on_grid <- function(domain) {
  own <- function(k) {
    block <- block_alone(domain, k)
    pattern_on_grid(block$grid, block$events)
  }
  if (!has_blocks(domain)) {
    return(pattern_on_grid(domain$grid, domain$events))
  }
  names <- domain$patterns$names
  spatstat.geom::as.solist(stats::setNames(lapply(seq_along(names), own), names))
}

typed_domain <- function(domain) {
  sizes <- domain[["patterns"]]
  times <- if (length(sizes) > 0) pattern_times(names(sizes))
  domain$events$ends <- domain$events$ends %||% length(domain$events$sites)
  domain$patterns <- if (is_joined(domain$grid)) {
    new_patterns("own", names(domain$grid$blocks), times)
  } else if (length(domain$events$ends) > 1) {
    new_patterns("shared", members = unname(sizes))
  } else if (length(sizes) > 0) {
    domain$events$ends <- cumsum(unname(sizes))
    new_patterns("shared", names(sizes), times, length(sizes))
  } else {
    new_patterns("one")
  }
  domain$baseline <- new_baseline(domain[["exposure"]], domain[["controls"]])
  domain[!names(domain) %in% c("exposure", "controls")]
}
