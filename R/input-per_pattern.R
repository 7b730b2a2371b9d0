#' Covariates that differ from pattern to pattern
#'
#' Marks maps as belonging one to each pattern: the weather of each year, or the soil of
#' each plot.
#'
#' @details
#' Pattern \eqn{j} has the intensity \eqn{c_j b_j(u) \rho(Z_j(u))}{c_j b_j(u) rho(Z_j(u))} on its
#' own window. The patterns share the response \eqn{\rho}, and each has its own total, so
#' only differences within a pattern inform \eqn{\rho}. A pattern may have no events. A
#' fitted intensity is that of one pattern, and \eqn{\rho} is that of the mean pattern.
#'
#' [intensity_covariate()], [bw_covariate()], [gof_covariate()], [compare_covariates()] and
#' [explain_pattern()] pool the evidence of a list of patterns, or of one table split with
#' `by`. [compare_patterns()] asks whether the patterns have the same response. Any of
#' `covariate`, `added`, `baseline` and `window` may come from `per_pattern()`, and a list
#' of covariates may mix those with maps that all patterns share. Patterns whose rasters
#' differ in resolution are all read at the finest.
#'
#' With `clusters = "any"`, patterns that overlap may also depend on each other within the
#' reach, as when fires start at the same places every year.
#'
#' @section Independent patterns:
#' With `clusters = "within"`, events may cluster in any way and at any range within a pattern, and
#' different patterns are independent. That suits years, seasons or repeated surveys of one region.
#' A cluster belongs to one year, but a missing covariate comes back every year, so no `reach` is
#' needed. Such a test needs at least six patterns with events, on the same ground and in order of
#' time. These methods are our own, and `vignette("methods")` has their equations.
#'
#' * [gof_covariate()] and [gof_model()] ask whether anything recurs that the fit misses. Their map
#'   of residuals outlines where, allowing for the search over all places and four scales.
#' * [explained_share()] splits the variation into what is explained, what recurs but is not
#'   explained, and what passes.
#' * [compare_covariates()] asks whether each pattern's own map matters, beyond where events usually
#'   are and beyond each place's trend in time. Replicates cannot show that a fixed map matters, so
#'   one gets the shift test.
#' * [explain_pattern()] does the same for each covariate.
#' * [compare_patterns()] compares groups of patterns, such as two decades.
#' * The bands of [intensity_covariate()] resample whole patterns.
#'
#' @section Periods that are not independent:
#' Real periods depend on each other in three ways, and the tests look for each.
#'
#' * **Neighbours are alike**, because clusters last from one period into the next. A test of
#'   sufficiency or of groups is then repeated on what is new in each period. If only the first test
#'   is significant, a warning gives both p-values, and a verdict is `"undecided"`. If the likeness
#'   is beyond doubt, the larger p-value is the one reported. A test of each period's map deals only
#'   what is new in each map.
#' * **Addresses recur**: some events are at exactly the same coordinates in several periods. A test
#'   of sufficiency is then repeated in the same way, with each address in one period only.
#' * **Seasons.** If the periods have dates, from `by` or as names such as `"2020-06"`, and the maps
#'   have a yearly cycle, each place's cycle is taken off with its trend. That needs about nine
#'   months. With fewer, a significant result comes with a warning.
#'
#' In a series of under twelve periods, clusters that fade slowly can look just like a lasting
#' cause, and some pass unnoticed. A significant result then says so. Bands, shares and maps of
#' residuals take the periods as independent.
#'
#' @section Dates:
#' `by = "year"`, `"month"`, `"week"` or `"day"` cuts the events by their dates, unless they have a
#' column of that name. Weeks start on Monday. Name the dates with `times` if there are several
#' columns of them.
#'
#' A raster with a time axis needs no `per_pattern()`. Each event is matched with the layer whose
#' period holds its date, and a message says so. Daily, monthly and yearly layers cover their
#' calendar day, month or year, wherever in it they are stamped. A layer with bounds covers those,
#' and any other lasts until the next. terra's step `"months"` stands for those months of any year.
#' A cube with several variables gives a covariate for each. An event in no layer's period is an
#' error. The maps that [as_covariate()] makes from dated stations are matched in the same way.
#'
#' Dates may be of class `Date` or `POSIXct`, or text such as `2020-03-10`, `2020-03-10T08:30:00Z`,
#' `2020-03`, `2020`, `10 Mar 2020`, `15-Mar-20` or the ranges `2020-03-01/2020-03-05` and
#' `Jan-Mar 2020`. They may be digits such as `20200310`, seconds or milliseconds since 1970, a
#' spreadsheet's numbers, or columns of years, months and days. Text such as `03/04/2020` is an
#' error unless another date in its column shows whether the day comes first; with dots it does.
#' `date_format` in [as_pattern()] settles any doubt. A time with a zone is moved to the zone of a
#' raster that has one. An event whose date spans several periods is dropped, with a count.
#'
#' @param ... One covariate, or list of covariates, for each pattern, in any form that
#'   [as_covariate()] takes; or a list of those; or a raster with a layer for each pattern.
#'   If these and the patterns both have names, they are matched by name. Files and layers are
#'   matched by a pattern's name within theirs, as `tavg_2.tif` is with the month 2 or February.
#'   Months may be in English, French, Spanish, Portuguese, Italian, German or Dutch.
#' @return A list of class `per_pattern`.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' weather <- lapply(1:3, function(year) as.im(function(x, y) sin(3 * x + year) + y, square(1)))
#' fires <- lapply(weather, function(heat) rpoispp(60 * exp(heat)))
#'
#' plot(intensity_covariate(fires, per_pattern(weather)))
#' gof_covariate(fires, per_pattern(weather), statistic = "matched", method = "conditional")
#' compare_patterns(fires, covariate = per_pattern(weather))
#' @export
per_pattern <- function(...) {
  maps <- list(...)
  if (length(maps) == 0) stop_input("...", "must give a map for each pattern.")
  found <- if (length(maps) == 1 && is.null(names(maps))) maps_inside(maps[[1]])
  structure(
    across_leaves(found$maps %||% maps, with_spare), loose = isTRUE(found$loose),
    class = "per_pattern"
  )
}

# The maps in a list, several files or a raster's layers. Files and layers always have names, which
# need not be those of the patterns: these are `loose`.
maps_inside <- function(only) {
  files <- is.character(only) && length(only) > 1
  if (files && is.null(names(only))) {
    return(list(maps = stats::setNames(as.list(only), file_stem(only)), loose = TRUE))
  }
  if (inherits(only, "per_pattern") || is_collection(only) || files) {
    return(list(maps = lapply(only, identity), loose = attr(only, "loose")))
  }
  only <- opened(only, "...")
  if (is_raster(only)) {
    list(maps = raster_layers(with_spare(only), "..."), loose = TRUE)
  } else if (is_collection(only)) {
    list(maps = only, loose = TRUE)
  }
}

#' @export
print.per_pattern <- function(x, ...) {
  cat("Maps for ", count_of(length(x), "pattern"), if (!is.null(names(x))) ": ", sep = "")
  cat(toString(names(x), width = 60), "\n", sep = "")
  invisible(x)
}

# Applies `change` to each per_pattern() in an argument, at any depth.
across_maps <- function(x, change) {
  if (inherits(x, "per_pattern")) {
    change(x)
  } else if (is_collection(x) && has_own_maps(x)) {
    lapply(x, across_maps, change)
  } else {
    x
  }
}

has_own_maps <- function(x) {
  inherits(x, "per_pattern") || (is_collection(x) && any(vapply(x, has_own_maps, logical(1))))
}

for_pattern <- function(x, k) across_maps(x, function(maps) across_leaves(maps[[k]], revived))

# The user's events as `sets`, one for each pattern, with the `covariates` and the `area` put in
# their order.
split_study <- function(X, covariates, area, groups = NULL) {
  if (is.null(groups)) {
    X <- opened(X, "X")
    covariates <- Map(opened_leaves, covariates, covariate_args(covariates))
    area["baseline"] <- list(opened_leaves(area$baseline, "baseline"))
    study <- dated_study(X, covariates, area)
    groups <- study$groups %||% read_patterns(
      X, area$by, map_names(c(covariates, area)), area$times
    )
    covariates <- study$covariates %||% covariates
    area <- study$area %||% area
  }
  check_period_count(length(groups$sets))
  area["baseline"] <- list(divided_controls(groups, area))
  in_order <- function(x, arg) across_maps(x, function(maps) matched_maps(maps, groups, arg))
  covariates <- Map(in_order, covariates, covariate_args(covariates))
  c(groups, list(covariates = covariates, area = Map(in_order, area, names(area))))
}

# The names that the user gave to maps. Each is a pattern, even if no event has it.
map_names <- function(x) {
  if (inherits(x, "per_pattern")) {
    return(if (!isTRUE(attr(x, "loose")) && !is_period_surfaces(x)) names(x))
  }
  if (is_collection(x)) unique(unlist(lapply(x, map_names)))
}

# The argument that each of a study's `covariates` came as.
covariate_args <- function(covariates) {
  if (identical(names(covariates), "model")) {
    "model"
  } else {
    c("covariate", "added")[seq_along(covariates)]
  }
}

check_period_count <- function(count) {
  check_limit(count, "periods", "X", "patterns", "Use longer periods.")
}
