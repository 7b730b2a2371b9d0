#' Samples in their own windows
#'
#' An experiment has several samples, such as forest plots or sections of tissue, each with its own
#' window and its own maps. With `clusters = "within"`, [compare_patterns()] asks whether groups of
#' them respond differently to a covariate, [compare_covariates()] whether a covariate matters
#' across them, and [intensity_covariate()] what the mean response is.
#'
#' @details
#' The *subject* is the unit. Events may cluster in any way within a sample, samples may have any
#' density, and subjects may differ by chance in their response. Each sample is its own subject,
#' unless `subject` says otherwise. A subject may have samples in several groups, as in a paired
#' design, so give different subjects different names. Two groups need four subjects each, or three
#' and four; a paired design, or a single group, needs six.
#'
#' **The samples** may be lists of patterns, one for each group; one list, with `group` and
#' `subject` as vectors; a hyperframe; or one table, whose samples `by` tells apart. A table's
#' samples get their windows from `window = per_pattern(windows)`, or from their own rasters.
#' Failing that, each is the convex hull of all its points, slightly widened. That is wrong for a
#' sample with holes or bays, unless controls are the baseline.
#'
#' **The covariate** may be each sample's maps, lines or polygons, from [per_pattern()] or as the
#' name of a hyperframe's column. It may also name a type of event, which stands for the distance to
#' the nearest of that type. The events are then those of `type`, or else all the others.
#' **The baseline** may be each sample's map or controls in the same ways, the names of some types,
#' or `"others"` for all the points that are neither events nor a covariate.
#'
#' The tests look mostly for a difference in slope, and also for a hump or a further bend. An
#' *effect* is the factor by which a change in the covariate multiplies the intensity, or with
#' controls the odds, on average over the subjects. Its interval is open at one end if a group has
#' almost no events in a category. If the samples have few values of a covariate in common, as plots
#' at different heights do, each one's values are taken from its own mean. `vignette("methods")` has
#' the equations.
#'
#' Samples that are empty, or lack a type or controls, are left out with a warning. Samples share no
#' ground, so they have no fitted map, share explained, or test of sufficiency. Patterns of one
#' region are taken as periods, as in [per_pattern()], unless you give `subject` or name a column or
#' a type; but groups of patterns with their own maps are always samples.
#'
#' @param x,object A result for samples.
#' @param newdata A data frame with a column for each covariate.
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
#' @param row.names,optional Ignored; required by the generic.
#' @param ... For `plot()`, graphical arguments. Otherwise must be empty.
#' @return The tests return an `htest` of class `sample_test`, and [intensity_covariate()] a list of
#'   class `sample_response`. Each has the data frames
#'
#' * `effects`: the `ratio` for each `change` in each group, with a 95 % interval from `lo` to `hi`;
#' * `ratios`, for groups: the effect in the `second` over that in the `first`, with its interval;
#' * `samples`, with each one's events and effects, and `left_out`, with the `reason`.
#'
#' `as.data.frame()` gives the response curves: `rho`, with a pointwise 95 % band from `lo` to `hi`.
#' For a test, `rho` is relative to a sample's mean intensity. For a `sample_response` it is the
#' intensity of the mean subject, which `predict()` also gives; its band is for the shape alone.
#' The curves span the middle 98 % of the events, and `predict()` is `NA` beyond them.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' # Does the protein HA lie nearer to M2 in the wild virus than in the mutant?
#' stained <- flu[flu$stain == "M2-HA", ]
#' result <- compare_patterns(
#'   stained,
#'   covariate = "M2", group = "virustype", clusters = "within"
#' )
#' result
#' plot(result)
#'
#' # Does it follow M2 at all in the wild virus, and how closely?
#' wild <- stained[stained$virustype == "wt", ]
#' compare_covariates(wild, NULL, "M2", clusters = "within")
#' plot(intensity_covariate(wild, "M2", clusters = "within"))
#' @name samples
NULL

sample_facts <- function(x) {
  samples <- x$samples
  subjects <- length(unique(samples$subject))
  paste0(
    count_of(sum(samples$events), "event"),
    if (!is.null(x$about$controls)) paste(" and", count_of(x$about$controls, "control")),
    " in ", count_of(nrow(samples), "sample"),
    if (subjects < nrow(samples)) paste(" of", count_of(subjects, "subject")),
    if (x$about$baseline == "map") ", with a baseline", ", ", assumption_text("within")
  )
}

sample_rows_of <- function(x) {
  samples <- x$samples
  held <- table(samples$subject, samples$group) > 0
  paired <- sum(rowSums(held) > 1)
  list(
    Effect = sample_effect_lines(x), Ratio = ratio_lines(x[["ratios"]]),
    Shape = if (isTRUE(x[["in_shape"]]) && x$p.value <= 0.05) {
      "The evidence is in the response's shape, more than in its slope"
    },
    Pairs = if (isFALSE(x[["pairs_can_differ"]])) {
      "There are too few subjects, or replicates, to tell any pair apart by Holm's method"
    } else {
      pairs_line(x[["pairwise"]])
    },
    Subjects = if (ncol(held) > 1) {
      paste0(
        some_of(paste(colSums(held), "in", colnames(held))),
        if (paired > 0) paste0("; ", paired, " paired across groups")
      )
    },
    Windows = if (x$about$estimated) "Estimated from each sample's points",
    `Left out` = if (nrow(x$left_out) > 0) {
      counts <- table(x$left_out$reason)
      toString(paste(vapply(counts, count_of, "", "sample"), "with", names(counts)))
    },
    Caution = pressing_caution(x)$brief
  )
}

sample_effect_lines <- function(x) {
  effects <- x$effects[!is.na(x$effects$ratio), ]
  sizes <- with_interval(effects$ratio, effects$lo, effects$hi)
  if (!is.null(effects[["group"]])) sizes <- paste(sizes, "in", effects$group)
  change <- factor(effects$change, unique(effects$change))
  lines <- paste(
    capitalised(levels(change)), "multiplies the",
    if (x$about$baseline == "controls") "odds of a case" else "intensity", "by",
    tapply(sizes, change, some_of, 4, "; ")
  )
  clearest(lines, tapply(abs(log(effects$ratio)) / log(effects$hi / effects$lo), change, max))
}

ratio_lines <- function(ratios) {
  if (all(is.na(ratios$ratio))) {
    return(NULL)
  }
  ratios <- ratios[!is.na(ratios$ratio), ]
  lines <- sprintf(
    "The effect%s in %s is %s times that in %s",
    if (length(unique(ratios$term)) > 1) paste(" of", ratios$term) else "", ratios$second,
    with_interval(ratios$ratio, ratios$lo, ratios$hi), ratios$first
  )
  clearest(lines, abs(log(ratios$ratio)) / log(ratios$hi / ratios$lo))
}

sample_methods <- function(x) {
  about <- x$about
  used <- sum(x$samples$events)
  c(
    Events = paste0(big_number(used), " used, ", big_number(about$given - used), " dropped"),
    System = if (is.null(about$grid$crs)) {
      "No reference system was given"
    } else {
      crs_text(about$grid$crs)
    },
    Baseline = switch(about$baseline,
      flat = "None: events were as likely to be recorded everywhere", map = "A map for each sample",
      controls = count_of(about$controls, "control")
    ),
    Assumes = "Subjects are independent, and events may cluster in any way within each",
    Cite = citation_text()
  )
}

print_sample_tables <- function(x) {
  shown <- function(table) table[!names(table) %in% c("term", "unit")]
  print_section("Effects, as ratios", shown(x$effects))
  print_section("The effect in the second over that in the first", shown(x[["ratios"]]))
  print_section(
    paste0("Each sample and its effects", if (nrow(x$samples) > 40) " (the first 40)"),
    utils::head(replace(x$samples, "events", list(as.integer(x$samples$events))), 40)
  )
}

#' @export
print.sample_response <- function(x, ...) {
  check_format(x)
  print_sample_response(x)
  print_step(new_step("plot() shows the response, and compare_covariates() tests it"))
  invisible(x)
}

print_sample_response <- function(x) {
  print_answer(
    paste0("How does the intensity of ", events_label(x$data.name), " vary?"), sample_facts(x),
    sample_rows_of(x)
  )
}

#' @export
summary.sample_response <- function(object, ...) {
  check_dots(...)
  structure(list(fit = object), class = "summary.sample_response")
}

#' @export
print.summary.sample_response <- function(x, ...) {
  print_sample_response(x$fit)
  print_sample_tables(x$fit)
  print_record(x$fit$data)
  print_methods(sample_methods(x$fit))
  invisible(x)
}

#' @rdname samples
#' @export
as.data.frame.sample_test <- function(x,
                                      row.names = NULL, # nolint: object_name_linter.
                                      optional = FALSE, ...) {
  check_names(setdiff(...names(), "stringsAsFactors"), names(formals()))
  check_format(x)
  rows <- Map(function(curve, name) {
    own <- curve$groups
    values <- lapply(x$curves, function(other) other$groups$value[rep(NA_integer_, nrow(own))])
    list2DF(c(
      own["group"][nlevels(x$samples$group) > 1], replace(values, name, list(own$value)),
      own[c("rho", "lo", "hi")] * (x[["level"]] %||% 1)
    ))
  }, x$curves, names(x$curves))
  do.call(rbind, unname(rows))
}

#' @export
as.data.frame.sample_response <- as.data.frame.sample_test

#' @rdname samples
#' @export
predict.sample_response <- function(object, newdata, ...) {
  check_dots(...)
  check_format(object)
  names <- names(object$curves)
  if (missing(newdata) || !is.data.frame(newdata)) {
    stop_input(
      "newdata", "must be a data frame of {.val {names}}: samples share no ground to map.",
      refusal = "separate_ground"
    )
  }
  # A type of event stands for the distance to it.
  columns <- match(
    make.names(sub("^the distance to ", "", names)),
    make.names(sub("^the.distance.to.", "", names(newdata)))
  )
  if (anyNA(columns)) stop_input("newdata", "has no column {.val {names[is.na(columns)]}}.")
  factor_at <- function(curve, z) {
    own <- curve$groups
    if (is.factor(own$value)) {
      return(own$rho[match(as.character(z), own$value)])
    }
    if (!is.numeric(z)) stop_input("newdata", "must have numbers where the covariate has them.")
    stats::approx(own$value, own$rho, z)$y
  }
  object$level * Reduce(`*`, Map(factor_at, object$curves, newdata[columns]))
}

#' @rdname samples
#' @export
plot.sample_test <- function(x, ..., which = NULL) {
  check_graphics(...)
  check_format(x)
  curves <- Map(function(curve, name) {
    draw <- if (is.factor(curve$groups$value)) draw_sample_categories else draw_sample_curves
    panel(function(...) draw(curve, name, x, ...), TRUE)
  }, x$curves, names(x$curves))
  effects <- lapply(unique(x$effects$term), function(term) {
    panel(function(...) draw_sample_effects(x, term, ...))
  })
  names(effects) <- if (length(effects) == 1) {
    "effects"
  } else {
    paste("effect of", unique(x$effects$term))
  }
  panels <- c(curves, effects, list(test = calibration_panel(x)))
  shown <- min(length(curves), 6) + (length(effects) == 1)
  draw_panels(with_spares(Filter(length, panels), shown), which, ...)
  invisible(x)
}

#' @export
plot.sample_response <- plot.sample_test

#' @exportS3Method generics::tidy
tidy.sample_response <- function(x, ...) { # nolint: object_name_linter.
  with_broom_names(x$effects, "term", "ratio", "lo", "hi")
}
