# The time axis of a raster, found without reading its values. An axis has `periods`, the intervals
# of its layers in increasing `order`; a `unit`; and a `scale`, which is "calendar", "month" for the
# months of any year, or "number".

# Each variable of a raster that has a time axis, with its `layers` and its `axis`; else NULL.
dated_variables <- function(x, arg = "covariate") {
  if (is_period_surfaces(x)) {
    return(surface_variables(x))
  }
  need_package_of(x, arg)
  stamps <- raster_stamps(x)
  if (!is_cube(stamps$values)) {
    return(NULL)
  }
  layers <- raster_layers(x, arg)
  variable <- function(own) {
    axis <- time_axis(stamps$values[own], stamps$step)
    if (!is.null(stamps$start)) axis <- bounded_axis(axis, stamps$start[own], stamps$end[own])
    axis$guessed <- isTRUE(attr(layers[[own[1]]], "when")$guessed)
    list(layers = unname(layers[own]), axis = axis)
  }
  lapply(variable_layers(stamps$values, stamps$variables), variable)
}

# Are there several times, each as often as the others?
is_cube <- function(stamps) {
  length(unique(stamps)) > 1 && !anyNA(stamps) && length(unique(table(as.numeric(stamps)))) == 1
}

# The time of each layer, terra's name for its `step`, the `variables` that they may belong to, and
# any bounds, `start` and `end`.
raster_stamps <- function(x) {
  if (inherits(x, "ppgof_layers")) {
    layer_stamps(unclass(x))
  } else if (inherits(x, "SpatRaster")) {
    step <- if (!all(is.na(terra::time(x)))) terra::timeInfo(x)$step[1]
    list(values = terra::time(x), step = step, variables = sub("[-_.0-9]*$", "", names(x)))
  } else if (inherits(x, "stars")) {
    stars_stamps(x)
  } else if (inherits(x, "Raster") && !is.character(raster::getZ(x))) {
    list(values = raster::getZ(x), variables = sub("[-_.0-9]*$", "", names(x)))
  }
}

stars_stamps <- function(x) {
  about <- stars::st_dimensions(x)
  axes <- setdiff(names(which(dim(x) > 1)), attr(about, "raster")$dimensions)
  values <- if (length(axes) == 1) stars::st_get_dimension_values(x, axes, center = FALSE)
  bounds <- if (length(axes) == 1 && inherits(about[[axes]]$values, "intervals")) {
    about[[axes]]$values
  }
  values <- bounds$start %||% values
  if (!is_dates(values)) {
    return(NULL)
  }
  days <- function(times) {
    if (inherits(times, "PCICt")) {
      pcict_days(times)$edge
    } else {
      time_intervals(times, "covariate")$start
    }
  }
  if (inherits(values, "PCICt")) values <- .POSIXct(round(86400 * pcict_days(values)$stamp), "UTC")
  edges <- if (!is.null(bounds)) {
    lapply(bounds[c("start", "end")], function(own) rep(days(own), length(x)))
  }
  c(list(values = rep(values, length(x)), variables = rep(names(x), each = length(values))), edges)
}

# A time that comes several times belongs to as many variables.
variable_layers <- function(stamps, names) {
  stamps <- as.numeric(stamps)
  repeats <- length(stamps) / length(unique(stamps))
  if (repeats == 1) {
    return(list(seq_along(stamps)))
  }
  if (length(unique(names)) != repeats || anyDuplicated(paste(names, stamps)) > 0) {
    names <- paste0("variable", stats::ave(seq_along(stamps), stamps, FUN = seq_along))
  }
  split(seq_along(stamps), factor(names, unique(names)))
}

# An axis whose layers last for the intervals that their source states. An interval of weeks that
# ends a day before the next is taken to include its last day.
bounded_axis <- function(axis, start, end) {
  periods <- intervals(start[axis$order], end[axis$order])
  gaps <- periods$start[-1] - periods$end[-nrow(periods)]
  lengths <- periods$end - periods$start
  if (all(gaps > 0 & gaps < 1.001) && min(lengths) > 5 * max(gaps)) {
    periods$end <- c(periods$start[-1], periods$end[nrow(periods)] + gaps[1])
  }
  if (max(abs(unlist(periods[1:2] - axis$periods[1:2]))) < 1e-4) {
    return(axis)
  }
  spans <- c(day = 1, month = 30.4, year = 365.25)
  unit <- c(names(spans)[abs(stats::median(lengths) / spans - 1) < 0.05], "step")[1]
  whole <- !anyDuplicated(floor(periods$start + 1e-9))
  periods$label <- format(
    if (whole) as_date(periods$start) else .POSIXct(round(86400 * periods$start), "UTC")
  )
  replace(axis, c("periods", "unit", "bounded"), list(periods, unit, TRUE))
}

time_axis <- function(stamps, step) {
  order <- order(stamps)
  stamps <- stamps[order]
  at <- as.numeric(stamps)
  axis <- if (inherits(stamps, c("Date", "POSIXt"))) {
    dated_axis(stamps)
  } else if (identical(step, "yearmonths") || inherits(stamps, "yearmon")) {
    list(periods = months_from(0, round(12 * at) + 1, 1), unit = "month")
  } else if (identical(step, "months")) {
    list(periods = intervals(at, at + 1), unit = "month", scale = "month")
  } else if (all(at == round(at) & at > 999 & at < 3000)) {
    periods <- until_next(months_from(at, 1, 12), min(diff(at)) * 365.25)
    list(periods = periods, unit = "year", numbered = TRUE)
  } else {
    list(periods = until_next(intervals(at), min(diff(at))), scale = "number")
  }
  months <- !is_dates(stamps) && identical(step, "yearmonths")
  axis$periods$label <- if (months) {
    format(as_date(axis$periods$start), "%Y-%m")
  } else {
    format(stamps, trim = TRUE)
  }
  utils::modifyList(list(scale = "calendar", unit = "step", order = order), axis)
}

# Layers that come a day, a month or years apart cover their own day, month or year, wherever in it
# they are stamped.
dated_axis <- function(stamps) {
  zone <- if (inherits(stamps, "POSIXt")) attr(stamps, "tzone")[1] %||% ""
  at <- time_intervals(stamps, "covariate")$start
  date <- as.POSIXlt(as_date(at))
  months <- diff(12 * date$year + date$mon)
  gaps <- diff(at)
  if (min(months) == 1 && min(gaps) >= 27 && stats::median(gaps / months) < 31.5) {
    list(periods = months_from(1900 + date$year, date$mon + 1, 1), unit = "month")
  } else if (min(months) > 0 && all(months %% 12 == 0)) {
    years <- months_from(1900 + date$year, 1, 12)
    list(periods = until_next(years, if (min(months) > 12) min(gaps) else 0), unit = "year")
  } else if (all(abs(gaps - round(gaps)) < 0.05 & gaps > 0.5)) {
    days <- intervals(floor(at + 1e-9), floor(at + 1e-9) + 1)
    daily <- stats::median(round(gaps)) == 1
    periods <- if (daily) days else until_next(days, last_gap(days$start))
    list(periods = periods, unit = if (daily) "day" else "step", zone = zone)
  } else {
    list(periods = until_next(intervals(at), min(gaps)), zone = zone)
  }
}

# How long the last of some layers that start on these `days` lasts. Quarters and ten-day periods
# start on the same days of the month, and end where the next would start.
last_gap <- function(days) {
  date <- as.POSIXlt(as_date(days))
  count <- length(days)
  months <- unique(diff(12 * date$year + date$mon))
  starts <- sort(unique(date$mday))
  later <- function(months, day) {
    month_start(1900 + date$year[count], date$mon[count] + 1 + months) + day - 1 - days[count]
  }
  if (length(starts) == 1) {
    later(min(months), starts)
  } else if (length(starts) <= 3 && count > length(starts) && max(diff(days)) < 18) {
    following <- starts[starts > date$mday[count]]
    if (length(following) > 0) later(0, following[1]) else later(1, starts[1])
  } else {
    stats::median(diff(days))
  }
}

# Each period lasts until the next, and the `last` that long, but for a leap day.
until_next <- function(periods, last) {
  count <- nrow(periods)
  end <- periods$start[count] + last
  own <- periods$end[count]
  periods$end <- c(periods$start[-1], if (own > periods$start[count] && end < own + 1) own else end)
  periods
}

# The events' times on the scale of an axis, and in its time zone if both have one.
on_axis <- function(values, axis, arg) {
  if (all(axis$scale == "number", !is.numeric(values))) {
    stop_input(
      arg, "holds dates, but the raster's times are plain numbers, from {axis$periods$label[1]}.",
      "Give the raster dates, as with `terra::time<-`."
    )
  }
  if (axis$scale == "number" || (axis$scale == "month" && all(values %in% c(1:12, NA)))) {
    return(intervals(as.numeric(as.character(values))))
  }
  if (all(is.numeric(values), identical(axis$unit, "year"))) values <- floor(values)
  times <- time_intervals(values, arg)
  zoned <- which(!is.na(times$offset) & !is.null(axis$zone))
  if (length(zoned) > 0) {
    moments <- .POSIXct(round(86400 * (times$start - times$offset)[zoned], 3), axis$zone)
    ahead <- time_intervals(moments, arg)$start - times$start[zoned]
    times[zoned, 1:2] <- times[zoned, 1:2] + ahead
  }
  # A day that two daily intervals share goes to the one that holds its noon.
  if (all(isTRUE(axis$bounded), axis$unit != "step")) {
    days <- which(abs(times$end - times$start - 1) < 1e-6)
    times[days, 1:2] <- times$start[days] + 0.5
  }
  if (axis$scale == "month") month_of_year(times) else times
}

month_of_year <- function(times) {
  first <- as.POSIXlt(as_date(times$start))$mon + 1
  last <- as.POSIXlt(as_date(pmax(times$end - 1e-6, times$start)))$mon + 1
  intervals(first, ifelse(last == first & times$end - times$start < 32, first, Inf))
}

axis_text <- function(axis) {
  labels <- axis$periods$label
  kind <- c(year = " yearly", month = " monthly", day = " daily", step = "")[[axis$unit]]
  paste0(
    length(labels), kind, " layers, from ", labels[1], " to ", labels[length(labels)],
    if (isTRUE(axis$bounded)) ", each for the interval that its bounds give"
  )
}
