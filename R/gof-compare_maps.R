#' Which map predicts best?
#'
#' Scores maps and models, ours or anyone's, on the same events: on new ones, or on folds that each
#' model is fitted without. The intervals, and the test of each difference, allow for clusters.
#'
#' @details
#' | Score | Is | A flat map has |
#' |---|---|---|
#' | `gain` | The mean log of the map at the events, over its mean, in bits | 0 |
#' | `auc` | The chance that an event has a higher value than a random place | 0.5 |
#' | `captured` | The share of the events in the best tenth of the area | 0.1 |
#' | `boyce` | The rank correlation of the map's value with the density of events | none |
#'
#' The gain takes a map as an intensity, up to a factor. So it is unfair to one on another scale,
#' such as a probability of presence, and is `NA` for one with negative values. The AUC and
#' `captured` use only ranks. With `baseline` a random place is drawn in proportion to that, and our
#' fits leave their own baseline out. Without it they keep it.
#'
#' The intervals come from leaving out each of about 36 squares of the window, each of about 16, and
#' each fold that is not a region, and take whichever is widest. They say how the maps would do on
#' other ground and years like these. The p-values are those of the gains, adjusted by Holm's
#' method.
#'
#' @section Folds:
#' * A **number** of folds is dealt from squares of the window.
#' * **Polygons** or a **raster** give each place its fold. Polygons are each a fold, unless they
#'   have a column `fold`. `predict(model, type = "folds")` gives a model's own.
#' * **`"year"`**, `"month"`, `"week"` or `"day"` scores each period from the earlier ones only.
#' * Any other **column** of `X` scores each of its groups from the others, over the whole window.
#'
#' A fit of ours, a `ppm` and a function are fitted again for each fold. A fixed map is not, so it
#' has an advantage if it was made from these events. Each map is scaled within each fold. An
#' explanation stands for its `model`. A fit to each period's own covariates, a raster with a time
#' axis and maps from [per_pattern()] need folds that are their periods. A fit covers only its own
#' window: for other ground, give the map that `predict()` makes.
#'
#' A function `function(X, window)` gets the events that it may see, as a `ppp` or `lpp` with their
#' marks, and the ground on which they were looked for. It returns a map of the whole region, or a
#' `ppm`.
#'
#' @param maps A named list. Each element is a map in any form that [as_covariate()] takes; a result
#'   of [intensity_model()], [intensity_covariate()] or [explain_pattern()]; a `ppm` or `kppm`; or a
#'   `function(X, window)`.
#' @param X `NULL`, or the events, in any form that [as_pattern()] takes. With `folds` the default
#'   is those of the first fit.
#' @param folds `NULL`, to score the maps as they are; or the folds, as described below.
#' @param buffer A number: fits do not see the events or the ground within this distance of a fold.
#'   It is in the units worked in, which are metres if the data were projected.
#' @param history `NULL`, or logical: add the smoothed map of past events as a rival? By default it
#'   is added if the folds are periods. Without folds, the past events are those of the first fit.
#' @param baseline,window,crs,dimyx,times As in [intensity_covariate()]. The default window and
#'   system are those of the first fit.
#' @param x The result of `compare_maps()`.
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
#' @param ... For `plot()`, graphical arguments. Otherwise must be empty.
#' @return A list of class `map_comparison`, with
#'
#' * `scores`, a data frame with each `map`, its four scores, and their 95 % intervals, such as
#'   `gain_lo` to `gain_hi`;
#' * `differences`, with the `gain` of the `first` map less that of the `second`, from `lo` to `hi`,
#'   and its `p.value`; and the same for the AUC, as `auc`, `auc_lo` and `auc_hi`;
#' * `by_fold`, with each fold's `events` and scores;
#' * `curves`, the share of the events `captured` in the best share of the `area`, which `plot()`
#'   draws.
#' @examples
#' library(spatstat)
#' layers <- clmfires.extra$clmcov100[c("elevation", "landuse")]
#' fires <- subset(clmfires, cause == "lightning" & date >= "2003-01-01")
#' fit <- intensity_model(fires, layers, dimyx = 48)
#' judged <- compare_maps(list(model = fit), X = fires, folds = "year")
#' judged
#' plot(judged)
#' @export
compare_maps <- function(maps, X = NULL, ..., folds = NULL, buffer = 0, history = NULL,
                         baseline = NULL, window = NULL, crs = NULL, dimyx = NULL, times = NULL) {
  check_dots(...)
  check_given("maps")
  if (!is_numbers(buffer) || buffer < 0) stop_input("buffer", "must be a distance, or zero.")
  check_unused(c(buffer = buffer > 0, times = !is.null(times)) & is.null(folds), "without `folds`")
  if (!is.null(history)) check_flag(history, "history")
  maps <- named_maps(maps, substitute(maps))
  rivals <- Map(new_rival, maps, names(maps), !is.null(baseline))
  first <- Find(function(rival) !is.null(rival$fit %||% rival$events), rivals)
  X <- X %||% fitted_events(first, folds, parent.frame())
  domain <- recorded(judged_domain(X, rivals, first, study_area(window, dimyx, baseline, crs)))
  plan <- new_folds(folds, domain, domain$points, buffer, times)
  check_fixed_maps(rivals, folds, domain)
  Map(check_periods, rivals, names(rivals), list(plan))
  values <- lapply(
    stats::setNames(nm = names(rivals)), rival_values, rivals, domain, is.null(folds)
  )
  if (history %||% (isTRUE(plan$periods) && !"history" %in% names(maps))) {
    values[[make.unique(c(names(maps), "history"))[length(maps) + 1]]] <-
      history_values(domain, first, folds)
  }
  fields <- list(
    facts = paste0(
      data_text(
        some_events(domain, seq_along(domain$kept) %in% unlist(lapply(plan$all, `[[`, "scored"))), 0
      ),
      if (!is.null(folds)) paste(", scored in", plan$text)
    ),
    fixed = if (!is.null(folds)) names(Filter(is_fixed_rival, rivals)),
    holding = names(Filter(function(rival) isTRUE(rival$holds), rivals)),
    offers_history = !is.null(first) && length(values) == length(maps) &&
      !"history" %in% names(maps),
    buffer = buffer, units = grid_units(domain$grid), methods = data_methods(domain),
    data = domain$record
  )
  with_call(new_result(c(judged(values, domain, plan), fields), "map_comparison"), match.call())
}

named_maps <- function(maps, code) {
  if (inherits(maps, "SpatRaster") || is.character(maps)) maps <- read_covariates(maps, "maps")
  if (!is_collection(maps) || length(maps) == 0) {
    stop_input("maps", "must be a list of maps, fits or functions, as in `list(model = fit)`.")
  }
  check_limit(length(maps), "patterns", "maps", "maps", "Compare fewer.")
  written <- if (rlang::is_call(code, "list") && length(code) == length(maps) + 1) as.list(code)[-1]
  for (k in which(!nzchar(rlang::names2(maps)))) {
    names(maps)[k] <- if (is.name(written[[k]])) as.character(written[[k]]) else paste("map", k)
  }
  if (anyDuplicated(names(maps)) > 0) stop_input("maps", "must have a different name for each map.")
  lapply(maps, identity)
}

# A fit keeps no marks, so for a column or for dates its events are found again from its call.
fitted_events <- function(first, folds, env) {
  if (is.null(folds) || is.null(first)) {
    stop_input("X", "is missing.", "Give the events to score the maps on, or a fit and `folds`.")
  }
  if (is.null(first$fit) || !rlang::is_string(folds) || file.exists(folds)) {
    return(first$fit$X %||% first$events)
  }
  found <- tryCatch(eval(first$fit[["call"]]$X, env), error = function(e) NULL)
  found %||% stop_input(
    "X", "is missing, and the fit does not hold its events' {folds}.", "Give the events."
  )
}

# The domain of the events, with every map that is known as a column, and the `points` as given.
judged_domain <- function(X, rivals, first, area) {
  points <- pooled_points(X)
  layers <- Filter(Negate(is.null), lapply(rivals, `[[`, "map"))
  area$window <- area$window %||% fitted_window(first, points)
  # Plain x and y are in the system that the fit's were in.
  grid <- first$fit$domain$grid
  if (!isTRUE(points$degrees)) points$crs <- points$crs %||% grid$source
  area$crs <- area$crs %||% grid$crs %||% "equal-area"
  area$rivals <- TRUE
  cutters <- lapply(rivals, function(rival) {
    own <- rival$fit$domain$grid
    if (identical(area$crs, own$crs %||% "equal-area")) cutting_layers(own)
  })
  area$cut <- if (any(lengths(cutters) > 0, has_lines(grid), !is.null(points$lines))) TRUE
  owners <- c(rep("", length(layers)), rep(names(cutters), lengths(cutters)))
  layers <- c(layers, stats::setNames(do.call(c, unname(cutters)), NULL))
  names(layers)[nzchar(owners)] <- sprintf("polygons of %s", owners[nzchar(owners)])
  domain <- blaming_maps(pooled_domain(list(points), layers, area, "X"))
  check_cover(domain)
  pieces <- Map(function(name, rival) {
    if (name %in% owners) {
      fitted_pieces(rival$fit$domain$grid, domain$grid, domain$columns[owners == name])
    }
  }, names(rivals), rivals)
  c(domain, list(points = points, pieces = pieces))
}

# The lines or the window of the first fit, unless the `points` have their own.
fitted_window <- function(first, points) {
  grid <- first$fit$domain$grid
  own <- first$fit$X %||% first$events
  if (has_lines(grid) && is.null(points$lines)) {
    grid$lines$network
  } else if (is.null(points$window) && !is.null(own)) {
    with_crs(spatstat.geom::Window(own), grid$crs)
  }
}

blaming_maps <- function(code) {
  withCallingHandlers(code, ppgof_error = function(e) {
    if (identical(e$argument, "covariate")) {
      stop_input("maps", "cannot be read where the events are.", new_ground_advice, parent = e)
    }
  })
}

new_ground_advice <- "For a fit on new ground, give the map that `predict(fit, rasters)` makes."

check_cover <- function(domain) {
  if (length(domain$kept) < domain$given / 2 && domain$lost > 0) {
    stop_input(
      "maps", "together cover only {length(domain$kept)} of the {domain$given} events.",
      c(new_ground_advice, "To score only those, give their `window`.")
    )
  }
}

is_fixed_rival <- function(rival) is.null(rival$refit) || isTRUE(rival$fixed)

check_periods <- function(rival, name, plan) {
  if (is.null(rival$periods)) {
    return(invisible())
  }
  arg <- sprintf("maps[[\"%s\"]]", unbraced(name))
  if (!isTRUE(plan$periods)) stop_own_maps(arg)
  lacking <- setdiff(names(plan$all), rival$periods)
  if (length(lacking) > 0) {
    stop_input(
      arg, "has no map for the fold {.val {lacking[1]}}.", "It has {some_of(rival$periods)}.",
      refusal = "own_maps"
    )
  }
}

pooled_points <- function(X) {
  sets <- read_patterns(opened(X, "X"), NULL)$sets
  if (length(sets) > 1) {
    stop_input(
      "X", "must be one pattern or table.", "Give several as one, with a column for `folds`.",
      refusal = "one_pattern"
    )
  }
  sets[[1]]
}

check_fixed_maps <- function(rivals, folds, domain) {
  unfitted <- names(Filter(function(rival) is.null(rival$map), rivals))
  if (is.null(folds) && length(unfitted) > 0) {
    stop_input(
      "folds",
      "is needed, since {.val {unfitted}} must be fitted to some events and scored on others."
    )
  }
  has_seen <- function(rival) {
    own <- rival$fit$X %||% rival$events
    !is.null(own) &&
      mean(paste(domain$X$x, domain$X$y)[evenly(domain$X$n, 200)] %in% paste(own$x, own$y)) > 0.8
  }
  seen <- if (is.null(folds)) names(Filter(has_seen, rivals))
  if (length(seen) > 0) {
    warn_user(
      "{.val {seen}} {?was/were} fitted to these events, which flatters the scores.",
      "Give `folds`, or new events."
    )
  }
}

# A function that gives a rival's values at the sites, for a fold and its name.
rival_values <- function(name, rivals, domain, as_it_is) {
  rival <- rivals[[name]]
  arg <- sprintf("maps[[\"%s\"]]", unbraced(name))
  checked <- function(values, map) {
    values <- as_amounts(values, arg)
    if (any(is.infinite(values))) stop_input(arg, "has infinite (Inf) values.")
    exact <- if (!is.null(domain$pieces[[name]])) attr(map, "rates")[domain$pieces[[name]]]
    if (is.null(exact)) values else ifelse(is.na(exact), values, exact)
  }
  if (as_it_is || is.null(rival$refit)) {
    values <- checked(domain$columns[[name]], rival$map)
    return(function(fold, label) values)
  }
  X <- marked_events(domain)
  held <- if (isTRUE(rival$users)) pattern_holder(domain$grid, "maps")
  function(fold, label) {
    window <- if (is.null(fold$ground)) {
      with_crs(X$window, domain$grid$crs)
    } else {
      sites_window(domain$grid, fold$ground)
    }
    seen <- X[fold$seen]
    seen$window <- window
    failed <- function(cause) {
      stop_input(
        "maps", "has the rival {.val {name}}, which failed in the fold {.val {label}}: {cause}"
      )
    }
    tryCatch(
      {
        map <- rival$refit(seen, X$window, label, fold$earlier, held = held)
        values <- checked(judged_values(map, domain), map)
      },
      error = function(e) failed(conditionMessage(e))
    )
    lacking <- !is.finite(values[fold$sites %||% TRUE])
    if (mean(lacking) > 0.05) {
      failed(
        "its map does not cover the fold. It must cover the whole region, and not only `window`."
      )
    }
    replace(values, !is.finite(values), mean(values[is.finite(values)]))
  }
}

# A map at the sites of the domain. An event keeps its own cell of a raster in another system.
judged_values <- function(map, domain) {
  grid <- domain$grid
  layers <- with_fits_system(list(map = map), grid)
  values <- scene_columns(layers, grid, grid)$map
  if (is_foreign(layers$map, grid)) {
    cells <- cell_numbers(layers$map, do.call(cbind, unname(on_ground(grid, domain$events))), grid)
    known <- !is.na(cells)
    own <- read_cells(layers$map, cell_plan(cells[known], layers$map$dim[1]))
    values[domain$events$sites[known]] <- own
  }
  values
}

marked_events <- function(domain) {
  marks <- domain$points$marks
  if (length(marks) == 0) {
    return(domain$X)
  }
  table <- is.data.frame(marks)
  X <- domain$X
  X$marks <- if (table) marks[domain$kept, , drop = FALSE] else marks[domain$kept]
  X$markformat <- if (table) "dataframe" else "vector"
  X
}

history_values <- function(domain, first, folds) {
  if (!is.null(folds)) {
    return(
      function(fold, label) {
        history_rates(domain, lapply(domain$events[1:3], `[`, fold$seen), fold$order)
      }
    )
  }
  past <- first$fit$X %||% first$events %||%
    stop_input("history", "needs `folds`, or a fit whose events are the past ones.")
  xy <- project(cbind(past$x, past$y), first$fit$domain$grid$crs, domain$grid$crs, "maps")
  events <- events_of(domain, list(x = xy[, 1], y = xy[, 2]))
  check_enough_events(length(events$sites), "history")
  rates <- history_rates(domain, events)
  function(fold, label) rates
}

# The tables of scores. `values` has a function for each map.
judged <- function(values, domain, plan) {
  cells <- score_cell(domain$grid)
  plain <- !has_baseline(domain) && !is_cut(domain$grid)
  area <- if (!plain) site_weights(domain)
  advance <- progress(length(values) * length(plan$all), "Scoring folds")
  tables <- lapply(values, function(own) {
    Map(function(fold, label) {
      on.exit(advance())
      part <- function(values) if (is.null(fold$sites)) values else values[fold$sites]
      events <- domain$events$sites[fold$scored]
      if (!is.null(fold$sites)) events <- match(events, fold$sites)
      fold_tables(
        part(own(fold, label)), if (plain) 1 else part(area), events, part(cells$of_site),
        length(cells$x)
      )
    }, plan$all, names(plan$all))
  })
  notice_unfit_scales(tables)
  all <- lapply(tables, jackknifed, cells, !isTRUE(plan$regions))
  list(
    scores = score_table(all), differences = difference_table(all), by_fold = fold_table(tables),
    curves = capture_rows(tables)
  )
}

notice_unfit_scales <- function(tables) {
  zeros <- vapply(tables, function(folds) sum(vapply(folds, `[[`, 1, "zeros")), 1)
  for (name in names(which(zeros > 0))) {
    warn_user(
      paste(
        "{.val {name}} is zero at {zeros[[name]]} event{?s}, where its gain takes it as",
        "{zero_rate} of its mean."
      )
    )
  }
  signed <- names(
    Filter(function(folds) anyNA(lapply(folds, function(own) own$exact[["gain"]])), tables)
  )
  if (length(signed) > 0) {
    warn_user(
      "{.val {signed}} {?has/have} negative values, or only zeros, and so no gain.",
      "For a log intensity, give `exp()` of it."
    )
  }
}

score_limits <- list(gain = c(-Inf, Inf), auc = 0:1, boyce = c(-1, 1), captured = 0:1)

score_table <- function(all) {
  row <- function(own) {
    ends <- Map(function(score, limits) {
      margin <- jackknife_test(
        own$scores[[score]], lapply(own$without, function(m) m[score, ])
      )[["margin"]]
      ends <- pmin(pmax(own$scores[[score]] + c(-margin, margin), limits[1]), limits[2])
      stats::setNames(ends, paste0(score, c("_lo", "_hi")))
    }, names(score_limits), score_limits)
    c(own$scores, unlist(unname(ends)))
  }
  data.frame(map = names(all), do.call(rbind, lapply(all, row)), row.names = NULL)
}

difference_table <- function(all) {
  pairs <- if (length(all) > 1) utils::combn(names(all), 2) else matrix("", 2, 0)
  row <- function(k) {
    two <- all[pairs[, k]]
    unlist(lapply(c("gain", "auc"), function(score) {
      estimate <- two[[1]]$scores[[score]] - two[[2]]$scores[[score]]
      test <- jackknife_test(
        estimate, Map(function(a, b) (a - b)[score, ], two[[1]]$without, two[[2]]$without)
      )
      c(estimate + c(0, -1, 1) * c(0, test[c("margin", "margin")]), test[["p.value"]])
    }), use.names = FALSE)
  }
  numbers <- t(vapply(seq_len(ncol(pairs)), row, numeric(8)))
  colnames(numbers) <- c("gain", "lo", "hi", "p.value", "auc", "auc_lo", "auc_hi", "unused")
  table <- data.frame(first = pairs[1, ], second = pairs[2, ], numbers[, 1:7, drop = FALSE])
  replace(table, "p.value", list(stats::p.adjust(table$p.value, "holm")))
}

fold_table <- function(tables) {
  rows <- Map(function(folds, name) {
    scores <- function(fold) replace(table_scores(list(fold)), names(fold$exact), fold$exact)
    events <- vapply(folds, function(fold) sum(fold$events), 1)
    data.frame(
      fold = names(folds), map = name, events, t(vapply(folds, scores, numeric(4))),
      row.names = NULL
    )
  }, tables, names(tables))
  do.call(rbind, unname(rows))
}

capture_rows <- function(tables) {
  rows <- Map(function(folds, name) {
    sizes <- vapply(folds, function(fold) sum(fold$events), 1)
    captured <- vapply(folds, `[[`, capture_steps, "curve") %*% sizes / sum(sizes)
    data.frame(map = name, area = capture_steps, captured = c(captured))
  }, tables, names(tables))
  do.call(rbind, unname(rows))
}
