# Matches dated events with the layers of rasters that have a time axis.

# Applies `change` to each thing in an argument that is not a list, at any depth.
across_leaves <- function(x, change) {
  if (is_collection(x)) lapply(x, across_leaves, change) else change(x)
}

# Files and folders, opened so that their time axes show.
opened_leaves <- function(x, arg) {
  across_leaves(x, function(leaf) {
    if (is.character(leaf) && length(leaf) > 1) {
      opened_files(leaf, arg)
    } else {
      opened(leaf, arg)
    }
  })
}

# Files of rasters that have no names are read together, since they may be tiles or a series.
opened_files <- function(paths, arg) {
  parts <- lapply(as.list(paths), opened, arg)
  if (!is.null(names(paths)) || !all(vapply(parts, is_rasters, NA)) ||
    !any(grepl("\\d", basename(paths)))) {
    return(parts)
  }
  lapply(seq_along(parts), function(k) {
    new_layers(lapply(read_covariates(parts[[k]], arg, ""), in_source_named, file_stem(paths[k])))
  })
}

# All the dated variables in an argument, and their axes.
all_dated <- function(x) {
  if (is_collection(x)) do.call(c, unname(lapply(x, all_dated))) else dated_variables(x)
}

time_axes <- function(x) lapply(all_dated(x), `[[`, "axis")

# Does `by` name a period of the calendar, and not a column?
is_calendar_cut <- function(points, by) {
  rlang::is_string(by) && by %in% calendar_units && !has_column(mark_frame(points), by) &&
    (is.null(points$marks) || is.data.frame(points$marks) || holds_dates(points$marks))
}

# The events as `groups`, one for each period, with per_pattern() in place of each dated raster;
# NULL if events or rasters have no dates.
dated_study <- function(X, covariates, area) {
  maps <- c(covariates, list(area$baseline))
  joined <- if (!area$rivals) Map(with_series, maps, c(covariate_args(covariates), "baseline"))
  axes <- time_axes(joined)
  if (!has_dates_to_match(X, axes, area)) {
    return(NULL)
  }
  points <- read_points(X, "X")
  cut <- is_calendar_cut(points, area$by)
  read_times <- function() event_times(points, area$times %||% if (!cut) area$by)
  guessed <- Filter(function(axis) isTRUE(axis$guessed), axes)
  if (!all(vapply(guessed, holds_most, NA, read_times))) {
    joined <- maps
    axes <- time_axes(maps)
  }
  times <- if (length(axes) > 0) read_times()
  if (is.null(times)) {
    if (length(axes) > 0) warn_undated(points)
    return(NULL)
  }
  covariates[] <- joined[seq_along(covariates)]
  area["baseline"] <- joined[length(joined)]
  axis <- axes[[which.max(vapply(axes, function(axis) nrow(axis$periods), 1))]]
  found <- layers_at(times$values, axis)
  tell_user(paste0(
    "Matched the events' dates", if (!is.null(times$name)) " in {.val {times$name}}",
    " with {axis_text(axis)}.", if (isTRUE(axis$guessed)) " Those are the dates in their names."
  ))
  note_facts(
    "X", Dates = if (!is.null(times$name)) toString(times$name),
    `Time axis` = paste("Each event takes the layer that holds its date, of", axis_text(axis))
  )
  study <- if (cut) {
    calendar_groups(points, times, area$by)
  } else {
    groups <- c(period_groups(points, found, axis$periods), list(axis = axis))
    list(groups = groups, periods = axis$periods)
  }
  scale <- if (cut) "calendar" else axis$scale
  own_maps <- function(x) across_leaves(x, function(leaf) period_maps(leaf, study$periods, scale))
  area["baseline"] <- list(own_maps(area$baseline))
  list(groups = study$groups, covariates = own_maps(covariates), area = area)
}

# Dates in the names of layers are believed only if most of the events fall among them.
holds_most <- function(axis, read_times) {
  share <- function(values) {
    if (!is.null(values)) {
      mean(holding_period(on_axis(values, axis, "times"), axis$periods) > 0, na.rm = TRUE)
    }
  }
  isTRUE(held_back(share(read_times()$values))$value >= 0.5)
}

warn_undated <- function(points) {
  columns <- date_columns(mark_frame(points))
  if (length(columns) > 1) {
    warn_user(
      "The events have several columns of dates, so none is matched with the raster's time axis.",
      "Give `times` as one of {.val {columns}}."
    )
  }
}

# The layer of each event, in the order of the axis; 0 or NA for one that is left out.
layers_at <- function(values, axis) {
  found <- holding_period(on_axis(values, axis, "times"), axis$periods)
  outside <- which(found == 0)
  if (length(outside) > 0) {
    stop_input(
      "times", paste(
        "has {length(outside)} date{?s} outside the raster's span, or in a gap of it: the first is",
        "{format(values[outside[1]])}. The raster has {axis_text(axis)}."
      ),
      paste(
        "Leave those events of `X` out, or add layers for them. `times = NA` takes the",
        "layers as rivals."
      )
    )
  }
  lengths <- axis$periods$end - axis$periods$start
  mid_month <- all(as.POSIXlt(as_date(axis$periods$start))$mday %in% 14:17) && min(lengths) > 55
  if (mid_month && axis$scale == "calendar" && !isTRUE(axis$bounded)) {
    warn_user(
      "The raster's layers are stamped in mid-month, and each is taken to start at its stamp.",
      "If those are the middles of seasons, give the layers their first days with `terra::time<-`."
    )
  }
  long <- if (!isTRUE(axis$bounded)) which(lengths > 1.5 * stats::median(lengths))
  stretched <- sum(found %in% long)
  if (stretched > 0) {
    warn_user(
      "The raster's times have a gap, so {stretched} event{?s} take{?s/} the layer before it."
    )
  }
  without_vague(found, values, "layers")
}

period_groups <- function(points, found, periods) {
  if (anyNA(found)) warn_user("Dropped {sum(is.na(found))} event{?s} of `X` with no date.")
  note_rows(points, which(is.na(found)), "no date")
  note_rows(points, which(found <= 0), "a date that spans several periods")
  kept <- which(found > 0)
  split_points(
    some_points(points, kept), factor(found[kept], seq_len(nrow(periods)), periods$label)
  )
}

# The `groups` of events in each of the `periods` of the calendar that has any.
calendar_groups <- function(points, times, unit) {
  if (is.null(times)) {
    columns <- date_columns(mark_frame(points))
    stop_input(
      "by", "is {.val {unit}}, but the events have no such column, nor one column of dates.",
      paste0("Name their dates with `times`", if (length(columns) > 1) ": {.val {columns}}", ".")
    )
  }
  note_facts(
    "X", Dates = if (!is.null(times$name)) toString(times$name),
    Patterns = paste("One for each", unit)
  )
  dates <- time_intervals(times$values, "times")
  periods <- calendar_periods(dates$start, unit)
  found <- without_vague(holding_period(dates, periods), times$values, paste0(unit, "s"))
  gaps <- sum(periods$start[-1] - periods$end[-nrow(periods)] > 0.5)
  if (gaps > 0) {
    tell_user(paste(
      "The events' dates have {gaps} gap{?s} of a {unit} or more, taken as not observed. To count",
      "empty {unit}s, give `by` a factor that has them as levels."
    ))
  }
  list(groups = period_groups(points, found, periods), periods = periods)
}

# A dated raster as the layer of each of the `periods`, which are on this `scale`.
period_maps <- function(x, periods, scale) {
  maps <- lapply(dated_variables(x), function(variable) {
    axis <- variable$axis
    own <- if (axis$scale == "month" && scale == "calendar") month_of_year(periods) else periods
    found <- holding_period(own, axis$periods)
    # A period that straddles two layers of a series no finer than itself takes the first.
    spans <- function(times) stats::median(times$end - times$start)
    if (spans(axis$periods) > 0.9 * spans(own)) {
      found <- holding_period(intervals(own$start), axis$periods)
    }
    if (any(found <= 0)) {
      stop_input("covariate", paste(
        "has no one layer for the period {.val {periods$label[found <= 0][1]}}. It has",
        "{axis_text(axis)}."
      ))
    }
    per_pattern(stats::setNames(variable$layers[axis$order][found], periods$label))
  })
  if (length(maps) == 0) x else if (length(maps) == 1) maps[[1]] else maps
}

has_dates_to_match <- function(X, axes, area) {
  if (length(axes) == 0 && !is.null(area$times) && !isTRUE(area$by %in% calendar_units)) {
    stop_input("times", "needs a raster with a time axis.", "Set one with `terra::time<-`.")
  }
  length(axes) > 0 && !(is_collection(X) && is.null(area$times))
}
