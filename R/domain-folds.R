# The folds on which maps are judged. A fold has the events that it is `scored` on and the `sites`
# over which, and the events that a fit has `seen` and its `ground`. NULL stands for all the sites.

# `periods` says whether the folds are periods, and `regions` whether they are parts of the window.
new_folds <- function(folds, domain, points, buffer, times) {
  events <- seq_along(domain$events$sites)
  if (is.null(folds)) {
    return(list(all = list(all = list(scored = events))))
  }
  if (rlang::is_string(folds) && !file.exists(folds)) {
    return(event_folds(folds, domain, points, buffer, times))
  }
  regions <- site_folds(folds, domain$grid)
  own <- function(name) {
    inside <- regions %in% name
    ground <- !near_sites(domain$grid, inside, buffer)
    at <- domain$events$sites
    list(
      scored = which(inside[at]), sites = which(inside), seen = which(ground[at]), ground = ground
    )
  }
  all <- lapply(stats::setNames(nm = levels(regions)), own)
  unscored <- sum(is.na(regions[domain$events$sites]))
  if (unscored > 0) tell_user("{unscored} event{?s} in no fold {?is/are} fitted, and not scored.")
  list(all = with_events_to_score(all), regions = TRUE, text = count_of(nlevels(regions), "fold"))
}

with_events_to_score <- function(folds) {
  empty <- vapply(folds, function(fold) length(fold$scored) == 0, NA)
  if (all(empty)) stop_input("folds", "has no fold with events to score.")
  if (any(empty)) tell_user("Left out {sum(empty)} fold{?s} with no events.")
  blind <- vapply(folds[!empty], function(fold) length(fold$seen) < limits$fewest_events, NA)
  if (any(blind)) {
    stop_input(
      "folds",
      paste(
        "leaves fewer than {limits$fewest_events} events to fit to, without the fold",
        "{.val {names(which(blind))[1]}}."
      ),
      "Use more folds, or a smaller `buffer`."
    )
  }
  folds[!empty]
}

# The fold of each site, as a factor.
site_folds <- function(folds, grid) {
  if (is.numeric(folds) && is.null(dim(folds))) {
    check_count(folds, "folds", least = 2)
    check_limit(folds, "folds", "folds", "folds", "Use fewer.")
    side <- window_side(grid) / max(6, ceiling(sqrt(2 * folds)))
    at <- Map(
      function(centres, start) floor((centres - start) / side), site_centres(grid), grid$origin
    )
    return(factor((at$x + max(floor(sqrt(folds)), 1) * at$y) %% folds + 1))
  }
  folds <- opened(folds, "folds")
  if (inherits(folds, c("sf", "sfc", "SpatVector"))) {
    # Blocks that say which fold they are in are taken together.
    table <- attribute_table(folds)
    named <- grep("^folds?(id)?$", plain_names(names(table)))
    if (inherits(folds, "SpatVector")) folds <- sf::st_as_sf(folds)
    numbers <- if (length(named) > 0) table[[named[1]]] else seq_along(sf::st_geometry(folds))
    folds <- sf::st_sf(fold = factor(numbers), geometry = sf::st_geometry(folds))
  }
  layer <- with_fits_system(list(one_layer(folds, "folds")), grid)[[1]]
  values <- scene_columns(list(folds = layer), grid, grid)$folds
  check_limit(
    length(unique(values)), "folds", "folds", "different values", "Give each fold one value."
  )
  factor(replace(values, values %in% "outside", NA))
}

# The sites that are `inside`, or within a `buffer` of those.
near_sites <- function(grid, inside, buffer) {
  if (buffer == 0 || !any(inside)) {
    return(inside)
  }
  distances <- spatstat.geom::distmap(sites_window(grid, inside))
  inside | distances$v[grid$pixels] <= buffer
}

sites_window <- function(grid, sites) {
  whole <- uncut(grid)
  image <- grid_image(whole, ifelse(whole$pixels %in% grid$pixels[sites], TRUE, NA))
  with_crs(spatstat.geom::as.mask(spatstat.geom::as.owin(image), xy = image), grid$crs)
}

# Periods are scored from the earlier ones, and the groups of a column from all the others.
event_folds <- function(name, domain, points, buffer, times) {
  timed <- tolower(name) %in% calendar_units
  values <- if (timed) period_labels(tolower(name), points, times) else column_labels(name, points)
  values <- droplevels(values[domain$kept])
  check_limit(nlevels(values), "folds", "folds", "folds", "Use fewer.")
  if (anyNA(values)) warn_user("Left out {sum(is.na(values))} event{?s} with no {name}.")
  numbers <- as.integer(values)
  own <- function(k) {
    scored <- which(numbers == k)
    seen <- which(if (timed) numbers < k else numbers != k)
    if (buffer > 0) {
      seen <- seen[spatstat.geom::nncross(domain$X[seen], domain$X[scored], what = "dist") > buffer]
    }
    list(
      scored = scored, seen = seen, order = numbers[seen], earlier = levels(values)[seq_len(k - 1)]
    )
  }
  check_unused(c(buffer = timed && buffer > 0), "to periods, which are scored from earlier ones")
  all <- lapply(stats::setNames(seq_len(nlevels(values)), levels(values)), own)
  if (timed) all <- Filter(function(fold) length(fold$seen) >= limits$fewest_events, all)
  if (length(all) == 0) stop_input("folds", "needs events in at least two {name}s.")
  text <- if (timed) {
    paste0(
      count_of(length(all), tolower(name)), if (length(all) > 1) ", each", " from the earlier ones"
    )
  } else {
    paste(count_of(length(all), "group"), "of", name)
  }
  list(all = with_events_to_score(all), periods = timed, text = text)
}

column_labels <- function(name, points) {
  in_calendar_order(as.factor(mark_column(mark_table(points, name), name, "folds")))
}

# Each event's period, as a factor in order of time. A column of months does not say which came
# first if there are several years.
period_labels <- function(unit, points, times) {
  marks <- mark_frame(points)
  own <- !is_calendar_cut(points, unit) && is.null(times)
  if (own && (unit == "year" || has_column(marks, "year") || length(date_columns(marks)) == 0)) {
    return(period_columns(unit, points))
  }
  dates <- event_times(points, times)$values %||% stop_input(
    "folds", "is {.val {unit}}, but the events have no such column, nor one column of dates.",
    "Give the events with their dates as `X`, and name those with `times`."
  )
  dates <- time_intervals(dates, "times")
  periods <- calendar_periods(dates$start, unit)
  factor(holding_period(dates, periods), seq_len(nrow(periods)), periods$label)
}

# The periods in the column `unit`, within those of any longer units.
period_columns <- function(unit, points) {
  longer <- c(if (unit != "year") "year", if (unit == "day") "month")
  parts <- c(Filter(function(name) has_column(mark_frame(points), name), longer), unit)
  labels <- lapply(parts, column_labels, points)
  if (identical(parts, c("year", "month")) && all(levels(labels[[2]]) %in% 1:12)) {
    levels(labels[[2]]) <- sprintf("%02d", as.integer(levels(labels[[2]])))
  }
  interaction(labels, drop = TRUE, lex.order = TRUE, sep = "-")
}
