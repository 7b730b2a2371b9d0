# The periods of a table of stations, and the maps that they get. Those are a per_pattern() that may
# have a time axis, and of which the patterns need use only some.

# Each row's `group`, the `columns` that gave it and, if the groups are periods of time, an `axis`.
station_periods <- function(points, by, times) {
  single <- list(group = factor(rep("all", nrow(points$xy))))
  if (identical(by, NA)) {
    check_unused(c(times = !is.null(times)), "with `by = NA`")
    return(c(single, list(columns = calendar_columns(points$marks))))
  }
  check_station_by(by, points$marks)
  column <- if (!is.null(by) && has_column(points$marks, by)) column_name(points$marks, by, "by")
  if (!is.null(column) && !by %in% calendar_units) {
    return(station_groups(points$marks, column))
  }
  dates <- station_dates(points, times, by)
  if (!is.null(dates)) {
    dated_periods(dates, by)
  } else if (!is.null(column)) {
    station_groups(points$marks, column)
  } else if (is.null(by)) {
    single
  } else {
    stop_input("by", "is {.val {by}}, but `x` has no dates.", "Name their column with `times`.")
  }
}

check_station_by <- function(by, marks) {
  known <- rlang::is_string(by) && (by %in% calendar_units || has_column(marks, by))
  if (!is.null(by) && !known) {
    stop_input("by", paste(
      "must be NA, one of {.val {calendar_units}}, or the name of a column of `x`:",
      "{.val {printable(names(marks))}}."
    ))
  }
}

# Groups that are matched with patterns by name, unless they are dates.
station_groups <- function(marks, column) {
  values <- spelt(marks[[column]])
  if (holds_dates(values)) {
    return(dated_periods(list(values = values, columns = column), NULL))
  }
  list(group = if (is.character(values)) as_labels(values) else factor(values), columns = column)
}

# The rows' dates: those of `times`, of their one column of dates, or of their year, month and day.
station_dates <- function(points, times, by) {
  marks <- points$marks
  parts <- calendar_columns(marks)
  dated <- date_columns(marks)
  if (is.null(times) && length(dated) > 1) {
    stop_input(
      "x", "has several columns of dates: {.val {dated}}.",
      "Choose one with `times`, or give `by = NA` for one map."
    )
  }
  if (!is.null(times) || length(dated) == 1) {
    found <- event_times(points, times)
    return(list(values = found$values, columns = c(found$name, parts)))
  }
  if (!"year" %in% names(parts)) {
    return(NULL)
  }
  used <- if (identical(by, "year")) parts["year"] else parts
  list(values = joined_dates(marks, used)$values, columns = parts)
}

dated_periods <- function(dates, unit) {
  times <- time_intervals(dates$values, "x")
  if (all(is.na(times$start))) stop_input("x", "has only missing (NA) dates.")
  axis <- if (is.null(unit)) own_axis(times) else calendar_axis(times, unit)
  found <- holding_period(times, axis$periods)
  vague <- which(found < 0)
  if (length(vague) > 0) {
    stop_input(
      "x", "has dates such as {.val {format(dates$values[vague[1]])}}, which span several periods.",
      "Choose longer periods with `by`."
    )
  }
  axis$numbered <- is.numeric(dates$values) && axis$unit == "year"
  group <- factor(found, seq_len(nrow(axis$periods)), axis$periods$label)
  list(group = group, columns = dates$columns, axis = axis)
}

calendar_axis <- function(times, unit) {
  periods <- calendar_periods(times$start, unit)
  list(periods = periods, unit = if (unit == "week") "step" else unit, scale = "calendar")
}

# Years and months are their own periods. Days stand for what they would in a raster.
own_axis <- function(times) {
  span <- stats::median(times$end - times$start, na.rm = TRUE)
  days <- as_date(calendar_periods(times$start, "day")$start)
  if (span > 27 || length(days) == 1) {
    return(calendar_axis(times, c("day", "month", "year")[1 + (span > 27) + (span > 364)]))
  }
  axis <- time_axis(days, NULL)
  if (axis$unit == "step") axis else calendar_axis(times, axis$unit)
}

period_surfaces <- function(maps, axis) {
  if (!is.null(axis)) {
    axis$periods <- axis$periods[axis$periods$label %in% names(maps), ]
    axis$order <- match(axis$periods$label, names(maps))
  }
  structure(maps, axis = axis, class = c("ppgof_periods", "per_pattern"))
}

is_period_surfaces <- function(x) inherits(x, "ppgof_periods")

#' @export
plot.ppgof_periods <- function(x, ...) {
  shown <- utils::head(names(x), 6)
  old <- graphics::par(mfrow = grDevices::n2mfrow(length(shown)), mar = c(1, 1, 2, 2))
  on.exit(graphics::par(old))
  for (name in shown) plot(x[[name]], ..., main = name)
  invisible(x)
}

#' @export
`[.ppgof_periods` <- function(x, i) {
  maps <- unclass(x)[i]
  if (anyNA(names(maps)) || length(maps) == 0) {
    stop_input(
      "i", "must choose among the periods {.val {names(x)}}.", "Give years as text, not as numbers."
    )
  }
  period_surfaces(maps, attr(x, "axis"))
}

# As dated_variables() gives for a raster.
surface_variables <- function(x) {
  axis <- attr(x, "axis")
  if (!is.null(axis)) list(list(layers = lapply(unname(x), identity), axis = axis))
}

# The maps of the periods that the patterns are named after.
surfaces_for <- function(maps, groups, arg) {
  patterns <- names(groups$sets)
  if (all(patterns %in% names(maps))) {
    return(maps[patterns])
  }
  if (!groups$named && length(patterns) != length(maps)) {
    stop_input(
      arg, "has maps for the periods {.val {names(maps)}}, but the events name none of them.",
      paste0(
        "Split the events with `by`, name the patterns after their periods, or take one map, as ",
        "with `[[\"{names(maps)[1]}\"]]`."
      )
    )
  }
  maps
}
