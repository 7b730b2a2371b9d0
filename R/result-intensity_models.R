#' Models of many types
#'
#' `intensity_model(types = )` gives a named list with a model of each type. Take one with `[[` or
#' `$`, and several with `[`. Each is an ordinary model, whose maps are made when it is taken.
#' Only the whole list can be given to `update()`.
#'
#' @details
#' `as.data.frame()` has a row for each type, with its held-out scores and those of unrelated maps;
#' see [check_chance()]. Those take about as long again as the fits did. The p-values are for each
#' type alone, so of many types about one in twenty beats chance by luck. A type that could not be
#' fitted has its `note`.
#'
#' `plot()` draws small maps of up to 12 types, each on its own scale. With `effort = "shared"` the
#' maps leave the effort out, and its own smoothed map is the first panel and the field `effort`.
#' The fields `data`, `skipped` and `call` hold the record of [check_data()], the types that were
#' left out, and the call. A type of the same name hides such a field.
#'
#' @param x,object The result of [intensity_model()] with `types`.
#' @param chance Logical. Add the scores of unrelated maps?
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
#' @inheritParams predict.intensity_model
#' @param ... For `plot()`, graphical arguments for the maps. Otherwise must be empty.
#' @return `predict()` returns a list of images, or a raster with a layer for each type. For a table
#'   of `newdata`, or for `locations`, it returns a data frame with a column for each type. With
#'   `newdata`, the attribute `outside` flags extrapolation.
#'
#'   `as.data.frame()`, `summary()` and `broom::tidy()` return a data frame with each `type`; its
#'   `events`; its `gain`, with the interval `gain_lo` to `gain_hi`; its `auc`; the median
#'   `chance_gain` and `chance_auc`; the `p.value` against chance; its `first` covariate by
#'   importance, if it has skill; and any `note`.
#' @examples
#' library(spatstat)
#' fits <- intensity_model(clmfires, clmfires.extra$clmcov100, types = "cause", dimyx = 48)
#' fits
#' plot(fits)
#' fits$lightning
#' @name intensity_models
NULL

common_of <- function(x) attr(x, "common")

# The models as they are stored, without their maps.
bare_models <- function(x) {
  lapply(stats::setNames(seq_along(x), names(x)), function(k) .subset2(x, k))
}

#' @export
`[[.intensity_models` <- function(x, i, ...) {
  if (!rlang::is_string(i) || i %in% names(x)) {
    return(migrated(.subset2(x, i)))
  }
  skipped <- attr(x, "skipped")
  if (i %in% skipped$type) {
    stop_input("i", "is a type that has no model: {skipped$reason[skipped$type == i]}.")
  }
  common <- common_of(x)
  switch(i,
    data = common$domain$record, skipped = skipped, call = common$call, effort = effort_map(common)
  )
}

#' @export
`$.intensity_models` <- function(x, name) x[[name]]

#' @export
`[.intensity_models` <- function(x, i) {
  models <- bare_models(x)[i]
  if (length(models) == 0 || any(lengths(models) == 0)) {
    stop_input("i", "must choose at least one of the types {.val {names(x)}}.")
  }
  skipped <- attr(x, "skipped")[0, ]
  structure(models, common = common_of(x), skipped = skipped, part = TRUE, class = class(x))
}

#' @export
getCall.intensity_models <- function(x, ...) { # nolint: object_name_linter.
  getCall.ppgof_test(if (is.null(attr(x, "part"))) common_of(x))
}

#' @export
residuals.intensity_models <- function(object, ...) lapply(object, residuals, ...)

#' @export
simulate.intensity_models <- function(object, nsim = 1, seed = NULL, ...) {
  seeded_simulation(0, nsim, seed, lapply(object, simulate, nsim, ...))
}

# The smoothed density of all the records, with a mean of one.
effort_map <- function(common) {
  domain <- common$domain
  if (common$shared) grid_image(domain$grid, block_densities(domain, domain$events))
}

#' @rdname intensity_models
#' @export
as.data.frame.intensity_models <- function(x,
                                           row.names = NULL, # nolint: object_name_linter.
                                           optional = FALSE, ..., chance = TRUE) {
  check_flag(chance, "chance")
  models <- bare_models(x)
  all <- function(read, kind = 1) vapply(models, read, kind, USE.NAMES = FALSE)
  table <- data.frame(
    type = names(x), events = c(table(common_of(x)$types))[all(function(m) m$type, "")],
    gain = all(function(m) m$gain),
    gain_lo = all(function(m) m$gain_interval[1]), gain_hi = all(function(m) m$gain_interval[2]),
    auc = all(function(m) m$auc), row.names = NULL
  )
  if (chance) table <- cbind(table, chance_scores(x))
  table$first <- all(function(m) if (has_skill(m)) m$covariates$name[1] else NA_character_, "")
  table$note <- all(model_note, "")
  table[all(has_few_squares, NA), setdiff(names(table), c("type", "events", "note"))] <- NA
  skipped <- attr(x, "skipped")
  rows <- nrow(table) + seq_len(nrow(skipped))
  table[rows, c("type", "events", "note")] <- skipped
  data.frame(table, row.names = NULL)
}

model_note <- function(model) {
  if (has_few_squares(model)) {
    "events in too few places"
  } else if (!model$converged) {
    "did not converge"
  } else if (!has_skill(model)) {
    "no skill shown"
  } else {
    NA_character_
  }
}

chance_scores <- function(x) {
  job <- structure(list(models = x), class = "type_job")
  scores <- if (uses_workers()) {
    do.call(rbind, across_workers(length(x), chance_chunk, job = job))
  } else {
    chance_chunk(seq_along(x), job, progress(length(x), "Setting the types beside chance"))
  }
  data.frame(chance_gain = scores[, 1], chance_auc = scores[, 2], p.value = scores[, 3])
}

chance_chunk <- function(numbers, job, advance = identity) {
  layers <- fit_layers(job$models[[1]])
  t(vapply(bare_models(job$models)[numbers], function(model) {
    name <- model$type
    on.exit(advance(1))
    check <- own_chance_check(type_domain(common_of(job$models), name, FALSE), layers, name)
    c(check$scores$chance[match(c("gain", "auc"), check$scores$score)], check$p.value)
  }, numeric(3), USE.NAMES = FALSE))
}

#' @rdname intensity_models
#' @exportS3Method generics::tidy
tidy.intensity_models <- function(x, ...) { # nolint: object_name_linter.
  with_broom_names(as.data.frame(x, ...), "type", "gain", "gain_lo", "gain_hi")
}

#' @export
print.intensity_models <- function(x, ...) {
  print_types(x, as.data.frame(x, chance = FALSE), 15)
  print_step(new_step("as.data.frame() says whether unrelated maps would have scored as well"))
  invisible(x)
}

print_types <- function(x, table, most) {
  common <- common_of(x)
  covariates <- length(.subset2(x, 1)$axes)
  print_answer(
    paste0("What predicts each type of `", common$labels[1], "`?"),
    paste0(count_of(length(x), "model"), ", of a fit to ", data_text(common$domain, covariates)),
    list(
      Effort = if (common$shared) {
        "Shared: each type is set against the records of the others"
      } else if (!has_baseline(common$domain)) {
        "Taken as even"
      },
      Patterns = sharing_text(common$domain, "Within a type, the"),
      `Held out` = "The gain is in bits per event, with its 95 % interval"
    )
  )
  decimals <- function(values) ifelse(is.na(values), "", sprintf("%.2f", round(values, 2) + 0))
  shown <- data.frame(type = strtrim(table$type, 24), events = big_number(table$events))
  shown$gain <- sub("^ .*", "", sprintf(
    "%s (%s to %s)", decimals(table$gain), decimals(table$gain_lo), decimals(table$gain_hi)
  ))
  shown$AUC <- decimals(table$auc)
  if (!is.null(table$p.value)) {
    shown[c("by chance", "p")] <- lapply(
      table[c("chance_auc", "p.value")], function(v) ifelse(is.na(v), "", sprintf("%.3f", v))
    )
  }
  shown[[" "]] <- ifelse(is.na(table$note), paste("mostly", table$first), table$note)
  print(utils::head(shown, most), row.names = FALSE, right = FALSE)
  if (nrow(shown) > most) cat(" and ", count_of(nrow(shown) - most, "more type"), "\n", sep = "")
  cat("\n")
}

#' @rdname intensity_models
#' @export
summary.intensity_models <- function(object, ...) {
  check_dots(...)
  structure(
    as.data.frame(object), models = object, class = c("summary.intensity_models", "data.frame")
  )
}

#' @export
print.summary.intensity_models <- function(x, ...) {
  models <- attr(x, "models")
  if (is.null(models) || ncol(x) < 11) {
    return(NextMethod())
  }
  print_types(models, x, Inf)
  domain <- common_of(models)$domain
  print_record(domain$record)
  methods <- data_methods(domain, TRUE)
  if (common_of(models)$shared) {
    methods[["Baseline"]] <- "The records of the other types"
  }
  print_methods(c(methods, Cite = citation_text()))
  invisible(x)
}

#' @rdname intensity_models
#' @export
predict.intensity_models <- function(object, newdata = NULL, locations = NULL, ...,
                                     as = c("im", "terra", "stars"), window = NULL, dimyx = NULL,
                                     pattern = NULL, filename = NULL, baseline = NULL,
                                     type = c("intensity", "suitability"), extrapolation = FALSE,
                                     overwrite = FALSE) {
  check_unused(c(se = "se" %in% ...names()), "to several models: take one with `[[`")
  check_dots(...)
  as <- choose_one(as, "as")
  type <- choose_one(type, "type")
  how <- mget(c("locations", "as", "window", "dimyx", "filename", "extrapolation", "overwrite"))
  first <- object[[1]]
  model <- list(seen = first$axes, domain = first$domain, rows = TRUE, several = TRUE)
  if (is.null(newdata) || is_only_fixed(newdata, model)) {
    check_without_newdata(how)
    if (!is.null(locations)) {
      locations <- structure(read_points(locations, "locations"), class = "read_points")
    }
    own <- function(name) {
      predict(
        object[[name]], newdata, locations, as = as, pattern = pattern, baseline = baseline,
        type = type
      )
    }
    return(
      joined_maps(
        once_each(lapply(stats::setNames(nm = names(object)), own)),
        has_blocks(first$domain) && is.null(pattern)
      )
    )
  }
  check_newdata_options(pattern, baseline)
  models <- lapply(bare_models(object), function(model) {
    model$axes <- Map(c, model$axes, model$common[[model$waves]])
    c(model, scaled = rate_scale(c(model, first[c("codes", "domain", "shared_effort")]), type))
  })
  evaluate <- function(columns, count) {
    coded <- coded_places(first, columns)
    lapply(models, function(model) coded$placed(model$scaled(model_values(model, coded$codes))))
  }
  predict_newdata(model, evaluate, newdata, how)
}

# Maps that each have several `patterns` stay apart.
joined_maps <- function(maps, patterns) {
  if (!inherits(maps[[1]], c("SpatRaster", "stars"))) {
    stacked(maps, "im")
  } else if (patterns) {
    maps
  } else {
    stats::setNames(do.call(c, unname(maps)), names(maps))
  }
}

#' @export
fitted.intensity_models <- function(object, ...) fitted.intensity_model(object, ...)

#' @rdname intensity_models
#' @export
plot.intensity_models <- function(x, ..., pattern = NULL, which = NULL) {
  check_graphics(...)
  common <- common_of(x)
  blocks <- grid_blocks(common$domain$grid)
  k <- if (has_blocks(common$domain)) {
    pattern_number(pattern %||% which.max(pattern_sizes(common$domain)), common$domain)
  }
  grid <- blocks[[k %||% 1]]
  own <- function(name) {
    map_panel(grid, function(...) {
      title <- paste0(name, if (!has_skill(.subset2(x, name))) " (no skill shown)")
      model_panel(x[[name]], k %||% pattern, title)$draw(...)
    })
  }
  effort <- if (common$shared) {
    map_panel(grid, function(...) {
      map <- effort_map(common)
      draw_map(
        if (is.null(k)) map else map[[k]], "Effort", ..., unit = plain_unit("times the mean")
      )
    })
  }
  panels <- Filter(length, c(list(effort = effort), lapply(stats::setNames(nm = names(x)), own)))
  draw_panels(with_spares(panels, 12), which, ...)
  if (is.null(which) && length(panels) > 12) {
    tell_user("Drew 12 of {length(panels)} maps. Choose others with `which`.")
  }
  invisible(x)
}
