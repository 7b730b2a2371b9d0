# Tells controls from a map, and gives dated controls to the periods that they belong to.

# A table holds controls, unless its rows are the cells of one numeric map.
holds_controls <- function(x) {
  if (is_shapes(x)) {
    return(shape_kind(x, "baseline") == "points")
  }
  if (!inherits(x, c("data.frame", "matrix"))) {
    return(is_xy_list(x) || inherits(x, "lpp"))
  }
  !is_table_of_cells(x)
}

is_table_of_cells <- function(x) {
  cells <- if (ncol(x) > 2) xyz_layers(x, "baseline")
  values <- if (length(cells) == 1) cells[[1]]$v
  # Row numbers, and a column that marks every row as background, are no map.
  map <- is.numeric(values) && mean(!is.na(values)) > 0.3 &&
    diff(range(values, na.rm = TRUE)) > 0 &&
    !grepl("^(x|id|fid|n|no|row|rowid|cell|index)?$", plain_names(names(cells)))
  if (map && anyNA(values)) {
    tell_user("`baseline` is read as a map of {.val {names(cells)}}, and not as background points.")
  }
  map
}

# A column that is no time, such as the species, divides controls only for "within".
may_divide <- function(groups, area) {
  timed <- isTRUE(plain_names(area$by) %in% c(calendar_units, "season"))
  divides <- timed || length(groups$axis) > 0 || (area$within && length(area$by) > 0)
  divides && !has_own_maps(area$baseline) && suppressMessages(holds_controls(area$baseline))
}

# Controls that say which of the `groups` each belongs to, as per_pattern(). Any other baseline is
# left as it is.
divided_controls <- function(groups, area) {
  baseline <- area$baseline
  points <- if (may_divide(groups, area)) read_points(baseline, "baseline")
  periods <- if (length(points) > 0) control_periods(points, groups, area)
  if (is.null(periods)) {
    return(baseline)
  }
  filled <- vapply(groups$sets, function(set) nrow(set$xy) > 0, NA)
  lacking <- names(groups$sets)[filled & table(periods) == 0]
  if (length(lacking) > 0 && !area$within) {
    tell_user("The patterns share all the controls, since {.val {lacking}} {?has/have} none.")
    return(baseline)
  }
  tell_user("Each pattern is compared with its own controls.")
  if (anyNA(periods)) {
    warn_user("Dropped {sum(is.na(periods))} control{?s} of `baseline` that belong to no pattern.")
  }
  known <- which(!is.na(periods))
  sets <- split_points(some_points(points, known), periods[known])$sets
  structure(lapply(sets, structure, class = "read_points"), class = "per_pattern")
}

# The pattern of each control, as a factor; NULL if the controls do not say.
control_periods <- function(points, groups, area) {
  marks <- mark_frame(points)
  names <- names(groups$sets)
  if (rlang::is_string(area$by) && has_column(marks, area$by) && is.null(groups$axis)) {
    return(factor(trimws(as.character(mark_column(marks, area$by, "by"))), names))
  }
  held <- function(name) rlang::is_string(name) && has_column(marks, name)
  named <- Filter(held, area[c("times", "by")])
  dates <- event_times(points, if (length(named) > 0) named[[1]])$values
  if (is.null(dates)) {
    return(NULL)
  }
  if (!is.null(groups$axis)) {
    found <- holding_period(on_axis(dates, groups$axis, "baseline"), groups$axis$periods)
    return(factor(found, seq_along(names), names))
  }
  if (area$by %in% calendar_units) {
    dates <- time_intervals(dates, "baseline")
    periods <- calendar_periods(dates$start, area$by)
    factor(periods$label[match(holding_period(dates, periods), seq_len(nrow(periods)))], names)
  }
}
