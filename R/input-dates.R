# Matches dated events with the layers of a raster that has a time axis.

# The time of each layer; NULL if there is no such axis.
layer_times <- function(x) {
  need_package_of(x, "covariate")
  times <- if (inherits(x, "SpatRaster")) {
    terra::time(x)
  } else if (inherits(x, "stars")) {
    stars_times(x)
  } else if (inherits(x, "Raster")) {
    raster::getZ(x)
  }
  if (length(times) > 1 && !is.character(times) && !anyNA(times) && !anyDuplicated(times)) times
}

is_dates <- function(x) inherits(x, c("Date", "POSIXt"))

# The times that bound the periods of increasing `stamps`.
period_breaks <- function(stamps) {
  if (is_dates(stamps)) {
    date <- as.POSIXlt(stamps)
    months <- 12 * date$year + date$mon
    days <- as.numeric(diff(stamps), units = "days")
    unit <- if (all(diff(months) == 1 & days >= 27)) 1 else if (all(diff(months) == 12)) 12
    if (!is.null(unit)) {
      starts <- c(months, months[length(months)] + unit) %/% unit * unit
      return(as.Date(sprintf("%d-%02d-01", 1900 + starts %/% 12, starts %% 12 + 1)))
    }
  }
  c(stamps, stamps[length(stamps)] + min(diff(stamps)))
}

# `times` on the scale of `like`: days, seconds or plain numbers such as years.
on_scale <- function(times, like, arg) {
  if (is.character(times) || is.factor(times)) {
    times <- as.Date(as.character(times), tryFormats = c("%Y-%m-%d", "%Y/%m/%d"), optional = TRUE)
  }
  if (is_dates(like) && !is_dates(times)) {
    stop_input(arg, "must be dates, as the raster's times are.", "Convert them with `as.Date()`.")
  }
  if (inherits(like, "Date")) {
    # A date-time counts as the day that it shows, in its own time zone.
    times <- as.Date(as.POSIXlt(times))
  } else if (is_dates(like) && inherits(times, "Date")) {
    times <- as.POSIXct(format(times), tz = attr(like, "tzone")[1] %||% "")
  } else if (!is_dates(like) && is_dates(times)) {
    times <- 1900 + as.POSIXlt(times)$year
  }
  as.numeric(times)
}

# The events' times: those given, those of the column named, or those of their only dates.
event_times <- function(points, times) {
  if (rlang::is_string(times)) {
    return(mark_column(mark_table(points, times), times, "times"))
  }
  marks <- if (is.data.frame(points$marks)) points$marks else list(points$marks)
  times %||% if (sum(vapply(marks, is_dates, NA)) == 1) Find(is_dates, marks)
}

# Applies `change` to each raster with a time axis, at any depth.
across_dated <- function(x, change) {
  if (is_collection(x)) {
    lapply(x, across_dated, change)
  } else if (is.null(layer_times(x))) {
    x
  } else {
    change(x)
  }
}

dated_rasters <- function(x) {
  if (is_collection(x)) {
    do.call(c, unname(lapply(x, dated_rasters)))
  } else if (!is.null(layer_times(x))) {
    list(x)
  }
}

# The events as `groups`, one for each period, with per_pattern() in place of each dated raster;
# NULL if events or rasters have no dates.
dated_study <- function(X, covariates, area) {
  files <- function(x, arg) if (rlang::is_string(x) && !is.null(area$times)) opened(x, arg) else x
  covariates <- lapply(covariates, files, "covariate")
  rasters <- dated_rasters(c(covariates, list(area$baseline)))
  if (length(rasters) == 0 && !is.null(area$times)) {
    stop_input("times", "needs a raster with a time axis.", "Set one with `terra::time<-`.")
  }
  if (length(rasters) > 0 && !(is_collection(X) && is.null(area$times))) {
    study_by_date(read_points(X, "X"), rasters, covariates, area)
  }
}

# The period of increasing `stamps` in which each of the `times` lies.
period_at <- function(times, stamps, arg) {
  breaks <- period_breaks(stamps)
  at <- on_scale(times, breaks, arg)
  periods <- findInterval(at, as.numeric(breaks))
  outside <- which(periods == 0 | periods == length(breaks))
  if (length(outside) > 0) {
    stop_input(
      arg, paste(
        "has {length(outside)} date{?s} outside the raster's span, from {format(breaks[1])} until",
        "{format(breaks[length(breaks)])}: the first is {format(times[outside[1]])}."
      ),
      "Leave those events of `X` out, or add layers for them."
    )
  }
  periods
}

stars_times <- function(x) {
  if (length(dim(x)) == 3 && length(x) == 1) {
    axis <- setdiff(names(dim(x)), attr(stars::st_dimensions(x), "raster")$dimensions)
    values <- stars::st_get_dimension_values(x, axis, center = FALSE)
    if (is_dates(values)) values
  }
}

study_by_date <- function(points, rasters, covariates, area) {
  times <- event_times(points, area$times %||% area$by)
  if (is.null(times)) {
    return(NULL)
  }
  if (length(times) != nrow(points$xy)) {
    stop_input("times", "has {length(times)} values for {nrow(points$xy)} events.")
  }
  if (is.null(area$times %||% area$by)) tell_user("Events are matched with layers by date.")
  stamps <- sort(layer_times(rasters[[which.max(lengths(lapply(rasters, layer_times)))]]))
  # A coarser series gives each period the layer in which the period starts.
  for_periods <- function(raster) {
    own <- layer_times(raster)
    layers <- raster_layers(raster, "covariate")[order(own)]
    per_pattern(unname(layers[period_at(stamps, sort(own), "covariate")]))
  }
  periods <- factor(
    period_at(times, stamps, "times"), seq_along(stamps), format(stamps, trim = TRUE)
  )
  area$baseline <- across_dated(area$baseline, for_periods)
  list(
    groups = split_points(points, periods), covariates = across_dated(covariates, for_periods),
    area = area
  )
}
