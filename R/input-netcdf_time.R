# The times of a NetCDF variable, in any of the usual calendars.

time_units <- c(
  nanosecond = 1e-9, microsecond = 1e-6, millisecond = 1e-3, second = 1, sec = 1, s = 1,
  minute = 60, min = 60, hour = 3600, hr = 3600, h = 3600, day = 86400, d = 86400, week = 604800
) / 86400

# The lengths of the months in the calendars of climate models.
model_calendars <- local({
  plain <- c(31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
  leap <- replace(plain, 2, 29)
  list(
    noleap = plain, `365_day` = plain, `365` = plain, all_leap = leap, `366_day` = leap,
    `360_day` = rep(30, 12), `360` = rep(30, 12)
  )
})

has_time_units <- function(own) grepl(" since |^day as %", own$about[["units"]] %||% "")

# The name of the `dim` of time, if there is one; the `steps` along it that are used; and `when`
# each is, as in input-series.R.
netcdf_time <- function(var, others, catalogue, arg) {
  own <- time_coordinate(var, others, catalogue)
  if (is.null(own)) {
    return(list(steps = 1, when = list(NULL)))
  }
  if (anyNA(own$values)) stop_input(arg, "has missing values in its times, {.val {own$name}}.")
  time <- if (has_time_units(own)) {
    stated_times(own, time_bounds(own, catalogue, arg), arg)
  } else {
    monthly <- grepl("^mon", tolower(own$name)) && all(own$values %in% 1:12)
    list(values = own$values, step = if (monthly) "months")
  }
  steps <- time$steps %||% seq_along(time$values)
  when <- function(k) {
    list(value = time$values[k], step = time$step, start = time$start[k], end = time$end[k])
  }
  list(dim = own$dim, steps = steps, when = lapply(steps, when), quirk = time$quirk)
}

# A dimension whose values are times, or along which another variable gives them; or one time.
time_coordinate <- function(var, others, catalogue) {
  timed <- Filter(function(own) {
    has_time_units(own) && length(own$dims) <= 1 && all(own$dims %in% names(others))
  }, catalogue$vars)
  timed <- timed[order(!grepl("^(valid_)?time$", names(timed)), -vapply(timed, `[[`, 1, "size"))]
  dims <- Filter(has_time_units, others)
  dim <- dims[which.max(vapply(dims, `[[`, 1, "length"))]
  if (length(timed) > 0 && (length(dim) == 0 || names(timed)[1] == "valid_time")) {
    own <- timed[[1]]
    values <- c(variable_values(catalogue$path, own))
    return(c(own, list(values = values, dim = if (length(own$dims) == 1) own$dims)))
  }
  numbered <- function(dim) {
    all(
      dim$length > 1, is.numeric(dim$values), grepl("^(time|t|years?|months?)$", tolower(dim$name))
    )
  }
  dim <- c(dim, Filter(numbered, others))
  if (length(dim) > 0) c(dim[[1]], list(dim = dim[[1]]$name))
}

# A matrix with the start and the end of each time; NULL if the file has none that can be used.
time_bounds <- function(own, catalogue, arg) {
  name <- own$about[["bounds"]] %||% paste0(own$name, c("_bnds", "_bounds"))
  var <- Find(Negate(is.null), catalogue$vars[name])
  if (is.null(var) || var$size != 2 * length(own$values)) {
    return(NULL)
  }
  bounds <- matrix(
    variable_values(catalogue$path, var), ncol = 2, byrow = !identical(var$dims[1], own$dim)
  )
  bounds <- cbind(pmin(bounds[, 1], bounds[, 2]), pmax(bounds[, 1], bounds[, 2]))
  sorted <- bounds[order(bounds[, 1]), , drop = FALSE]
  if (anyNA(bounds) || any(bounds[, 1] == bounds[, 2])) {
    return(NULL)
  }
  if (any(sorted[-1, 1] < sorted[-nrow(sorted), 2] - 1e-3 * (sorted[-1, 2] - sorted[-1, 1]))) {
    warn_user("The time bounds of `{arg}` overlap, so its layers are dated by their stamps alone.")
    return(NULL)
  }
  bounds
}

stated_times <- function(own, bounds, arg) {
  clock <- netcdf_clock(own$about, arg)
  days <- clock$days(own$values)
  months <- as.POSIXlt(as_date(days$stamp))$mon + 1
  # The months of a mean year are marked so, or are put in the year 0 or 1.
  if ((!is.null(own$about[["climatology"]]) || max(days$stamp) < -7e5) && !anyDuplicated(months)) {
    return(list(values = months, step = "months", quirk = "the months of a mean year"))
  }
  edges <- time_edges(own, bounds, clock, days)
  real <- if (!is.null(edges)) which(edges[[2]] > edges[[1]] + 1e-7)
  if (clock$model) tell_calendar(clock$calendar, length(edges[[1]]) - length(real), arg)
  whole <- clock$unit >= 1 && !anyDuplicated(floor(days$stamp[real %||% TRUE] + 1e-9))
  outside <- !is.null(bounds) && any(days$stamp >= edges[[2]] | edges[[2]] - edges[[1]] > 32)
  list(
    values = if (whole) as_date(days$stamp) else .POSIXct(round(86400 * days$stamp, 2), "UTC"),
    start = edges[[1]], end = edges[[2]], steps = real,
    quirk = c(clock$quirk, if (outside) "time bounds")
  )
}

# The days on which each step starts and ends, if those are known.
time_edges <- function(own, bounds, clock, days) {
  if (!is.null(bounds)) {
    lapply(1:2, function(k) clock$days(bounds[, k])$edge)
  } else if (clock$model && length(days$stamp) > 1 &&
    min(abs(diff(own$values))) * clock$unit < 1.01) {
    # A model's day may have no real date, or stand for two.
    step <- min(abs(diff(own$values)))
    start <- own$values - if (step * clock$unit > 0.99) days$stamp %% 1 / clock$unit else 0
    list(clock$days(start)$edge, clock$days(start + step)$edge)
  }
}

tell_calendar <- function(calendar, unreal, arg) {
  tell_user(paste0(
    "`{arg}` has the calendar {.val {calendar}}, whose dates are taken as the real ",
    "ones. A day that",
    " it lacks takes the layer before.",
    if (unreal > 0) " Left out {unreal} layer{?s} of days that do not exist."
  ))
}

# A function from a file's numbers to real `days` since 1970, and the `unit` of those numbers.
netcdf_clock <- function(about, arg) {
  units <- trimws(about[["units"]])
  calendar <- tolower(about[["calendar"]] %||% "standard")
  same <- function(days) list(stamp = days, edge = days)
  if (startsWith(units, "day as %Y%m%d")) {
    days <- function(values) {
      same(as.numeric(as.Date(sprintf("%.0f", floor(values)), "%Y%m%d")) + values %% 1)
    }
    return(list(days = days, unit = 1, model = FALSE))
  }
  origin <- time_origin(units, arg)
  if (origin$unit %in% c("month", "year")) {
    days <- function(values) {
      months <- values * (if (origin$unit == "year") 12 else 1)
      first <- function(later) month_start(origin$date[1], origin$date[2] + floor(months) + later)
      same(first(0) + months %% 1 * (first(1) - first(0)) + origin$date[3] - 1)
    }
    return(list(days = days, unit = 30, model = FALSE, quirk = "times in months or years"))
  }
  unit <- time_units[[origin$unit]]
  if (calendar %in% names(model_calendars)) {
    months <- model_calendars[[calendar]]
    first <- sum(origin$date[1] * months, months[seq_len(origin$date[2] - 1)], origin$date[3] - 1)
    days <- function(values) real_days(first + origin$time + values * unit, months)
    quirk <- "a model's calendar"
    return(list(days = days, unit = unit, model = TRUE, calendar = calendar, quirk = quirk))
  }
  if (!calendar %in% c("standard", "gregorian", "proleptic_gregorian", "utc")) {
    stop_input(
      arg, "has the calendar {.val {calendar}}, which cannot be matched with real dates.",
      "Read it with `terra::rast()`, and give its layers dates with `terra::time<-`."
    )
  }
  first <- month_start(origin$date[1], origin$date[2]) + origin$date[3] - 1
  # The standard calendar is the Julian one before 15 October 1582.
  julian <- calendar != "proleptic_gregorian" && first < -141427
  year <- origin$date[1] - (origin$date[2] <= 2)
  lag <- if (julian) year %/% 100 - year %/% 400 - 2 else 0
  days <- function(values) {
    days <- first + origin$time + values * unit
    same(round((days + lag * (days > -141427)) * 86400, 2) / 86400)
  }
  list(
    days = days, unit = unit, model = FALSE, quirk = if (julian) "an origin in the Julian calendar"
  )
}

time_origin <- function(units, arg) {
  parts <- captures(tolower(units), paste0(
    "^([a-z]+?)s? +since +(\\d+)(?:-(\\d+)(?:-(\\d+))?)?",
    "(?:[t ]+(\\d+)(?::(\\d+)(?::([0-9.]+))?)?)?",
    " *(?:z|utc|gmt)? *(?:([-+]?)(\\d\\d?):?(\\d\\d)?)?$"
  ))
  if (!parts[1] %in% c(names(time_units), "month", "year")) {
    stop_input(arg, "has times in {.val {units}}, a unit that cannot be read.")
  }
  number <- function(k, absent = "0") as.numeric(sub("^$", absent, parts[k]))
  zone <- (if (parts[8] == "-") -1 else 1) * sum(number(9:10) / c(24, 1440))
  list(
    unit = parts[1], date = number(2:4, "1"), time = sum(number(5:7) / c(24, 1440, 86400)) - zone
  )
}

# The real dates of a model's `days` since its year 0. As an `edge` a day past the month's end is
# the next month's start, and as a `stamp` it is the month's last day.
real_days <- function(days, months) {
  days <- round(86400 * days) / 86400
  starts <- cumsum(months) - months
  number <- findInterval(days %% sum(months), starts)
  month <- months_from(days %/% sum(months), number, 1)
  day <- month$start + days %% sum(months) - starts[number]
  list(stamp = pmin(floor(day), month$end - 1) + day %% 1, edge = pmin(day, month$end))
}

# The same for times of the package PCICt, which are seconds since 1970 in their calendar.
pcict_days <- function(times) {
  months <- model_calendars[[as.character(attr(times, "cal"))]]
  days <- c(unclass(times)) / 86400
  if (is.null(months)) {
    list(stamp = days, edge = days)
  } else {
    real_days(days + 1970 * sum(months), months)
  }
}
