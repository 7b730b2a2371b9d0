#' Intensity in space and time, as a function of a covariate
#'
#' Fits the three models of Borrajo et al. (2020, section 8.1) to events that have
#' a time as well as a place. The form of `covariate` chooses the model.
#'
#' @details
#' | Model | Intensity | `covariate` |
#' |---|---|---|
#' | `"joint"` | \eqn{\rho(Z(u, t))} | a `function(x, y, t)`, or rasters with `breaks` |
#' | `"spatial"` | \eqn{\rho(Z(u), t)} | anything that [as_covariate()] takes |
#' | `"temporal"` | \eqn{\rho(u, Z(t))} | a `function(t)`, or a table of times and values |
#'
#' Each is the reweighted estimator of [intensity_covariate()], with \eqn{g^*}
#' taken over the covariate's own domain. The `"spatial"` model multiplies each
#' event's kernel by a Gaussian kernel in time, and the `"temporal"` model by the
#' kernel of [intensity_spatial()]. Those two kernels are corrected for the edges
#' of the period and of the window, which the paper leaves out.
#'
#' A `function(x, y, t)` is read at the middle of each period, and is constant
#' within it. A table is interpolated linearly.
#'
#' @inheritParams gof_covariate
#' @param times A numeric, `Date` or `POSIXct` vector with a time for each event, or
#'   a string naming the column of `X` that holds them.
#' @param covariate See Details.
#' @param trange `NULL`, or two times: the period observed. The default is the range
#'   of `breaks`, or else of `times`.
#' @param breaks `NULL`, or increasing times that bound the periods of the `"joint"`
#'   model; one more than there are rasters. For a function the default is 32 equal
#'   periods.
#' @param bw The bandwidth along the covariate, as in [intensity_covariate()].
#' @param bwtime `NULL`, or a number: the bandwidth in time of the `"spatial"` model.
#'   The default is Silverman's rule. Dates count in days, date-times in seconds.
#' @param varcov The spatial kernel of the `"temporal"` model: a 2 by 2 matrix, or the
#'   string `"plugin"`.
#' @return A list of class `intensity_spacetime`, with the `model` and its
#'   bandwidths. `predict()` gives events per unit of area and time: an `im` for one
#'   time, a list of them for several, or a value for each of `locations`. `plot()`
#'   maps it at four times, or at those given.
#' @inherit bw_covariate references
#' @examples
#' library(spatstat)
#' dates <- marks(clmfires)$date
#' fit <- intensity_spacetime(clmfires, dates, clmfires.extra$clmcov100$elevation)
#' fit
#' plot(fit)
#'
#' # The season as the covariate
#' seasonal <- intensity_spacetime(clmfires, dates, function(t) -cos(2 * pi * (t - 30) / 365.25))
#' plot(seasonal, times = as.Date(c("2005-01-15", "2005-07-15")))
#' @export
intensity_spacetime <- function(X, times, covariate, ..., trange = NULL, breaks = NULL, bw = "boot",
                                bwtime = NULL, varcov = "plugin", window = NULL, dimyx = NULL,
                                baseline = NULL, crs = NULL) {
  check_dots(...)
  check_given("X", "times", "covariate")
  points <- recorded(read_points(X, "X"))
  times <- given_times(times, points)
  dated <- if (is.null(breaks)) {
    all_dated(with_series(opened_leaves(covariate, "covariate"), "covariate"))
  }
  if (length(dated) > 1) stop_input("covariate", "has several variables in time.", "Give one.")
  if (length(dated) == 1) {
    covariate <- dated[[1]]$layers[dated[[1]]$axis$order]
    clock <- layer_clock(dated[[1]]$axis, times)
    breaks <- clock$breaks
    times <- clock$times
  }
  model <- spacetime_model(required(covariate), breaks)
  unused <- c(
    bwtime = !is.null(bwtime) && model != "spatial",
    varcov = !missing(varcov) && model != "temporal"
  )
  check_unused(unused, "to the {model} model")
  period <- observed_period(times, nrow(points$xy), trange, breaks)
  in_space <- model == "spatial" || (model == "joint" && !is.function(covariate))
  layers <- if (in_space) read_covariates(covariate) else list()
  area <- study_area(window, dimyx, baseline, crs)
  domain <- recorded(pooled_domain(list(points), layers, area, "X"), points$record)
  at <- as.numeric(times)[domain$kept]
  if (model == "spatial") domain <- with_table(domain)
  if (missing(bw)) bw <- default_selector(domain)
  parts <- switch(model,
    joint = fit_joint(domain, at, covariate, period, breaks, bw),
    spatial = fit_spatial_covariate(domain, at, period, bw, bwtime),
    temporal = fit_temporal_covariate(domain, at, covariate, period, bw, varcov)
  )
  domain$columns <- NULL
  fields <- list(model = model, trange = period, times = at, time_class = times[0], domain = domain)
  with_call(new_result(c(fields, parts), "intensity_spacetime"), match.call())
}

# The times may be named columns, or text.
given_times <- function(times, points) {
  if (is.character(times) && length(times) <= 3) times <- event_times(points, times)$values
  if (is.character(times) || is.factor(times)) times <- as_moments(time_intervals(times, "times"))
  times
}

# Whole days as dates, and otherwise date-times.
as_moments <- function(times) {
  if (all(times$end > times$start, na.rm = TRUE)) {
    return(as_date(times$start))
  }
  .POSIXct(86400 * (times$start - replace(times$offset, is.na(times$offset), 0)), "UTC")
}

# The `breaks` between a raster's layers and the events' `times`, both in the class of its own.
layer_clock <- function(axis, times) {
  periods <- axis$periods
  if (any(abs(periods$start[-1] - periods$end[-nrow(periods)]) > 1e-6)) {
    stop_input(
      "covariate", "has a gap in its times.", "Give `breaks`, or a layer for every period."
    )
  }
  at <- c(on_axis(times, axis, "times")$start, periods$start, periods$end[nrow(periods)])
  at <- if (axis$scale != "calendar") {
    at
  } else if (isTRUE(axis$numbered)) {
    1900 + as.POSIXlt(as_date(at))$year
  } else if (is.null(axis$zone)) {
    as_date(at)
  } else {
    as.POSIXct(format(.POSIXct(round(86400 * at), "UTC"), "%F %T"), tz = axis$zone)
  }
  list(times = at[seq_along(times)], breaks = at[-seq_along(times)])
}

spacetime_model <- function(covariate, breaks) {
  arity <- arity_of(covariate)
  if (identical(arity, 3L) || (!is.null(breaks) && !is.function(covariate))) {
    return("joint")
  }
  check_unused(c(breaks = !is.null(breaks)), "without a covariate of space and time")
  table <- is.data.frame(covariate) && !inherits(covariate, "sf") && ncol(covariate) < 3
  if (identical(arity, 1L) || table) "temporal" else "spatial"
}

as_times <- function(x, arg) {
  if (!(is.numeric(x) || inherits(x, c("Date", "POSIXt"))) || !all(is.finite(as.numeric(x)))) {
    stop_input(arg, "must be numbers, dates or date-times, with none missing.")
  }
  as.numeric(x)
}

observed_period <- function(times, count, trange, breaks) {
  if (length(times) != count) stop_input("times", "has {length(times)} values for {count} events.")
  times <- as_times(times, "times")
  if (!is.null(trange) && !is.null(breaks)) stop_input("trange", "is not needed with `breaks`.")
  arg <- if (!is.null(trange)) "trange" else if (!is.null(breaks)) "breaks" else "times"
  period <- if (is.null(trange)) range(as_times(breaks %||% times, arg)) else as_times(trange, arg)
  if (length(period) != 2 || period[1] >= period[2]) stop_input(arg, "must span a period of time.")
  outside <- sum(times < period[1] | times > period[2])
  if (outside > 0) stop_input("times", "has {outside} value{?s} outside `{arg}`.")
  period
}

period_of <- function(times, breaks) findInterval(times, breaks, all.inside = TRUE)

# A row of the table is a pixel in a period, and its weight is the period's length.
fit_joint <- function(domain, times, covariate, period, breaks, bw) {
  breaks <- as.numeric(breaks %||% seq(period[1], period[2], length.out = 33))
  if (is.unsorted(breaks, strictly = TRUE)) stop_input("breaks", "must increase.")
  sites <- length(domain$grid$pixels)
  advice <- "Use fewer periods or a smaller `dimyx`."
  check_limit(sites * (length(breaks) - 1), "pixels", "breaks", "pixels in all", advice)
  slice <- function(t) {
    layer_values(function(x, y) covariate(x, y, rep(t, length(x))), domain$grid, "covariate")
  }
  slices <- domain$columns
  if (is.function(covariate)) slices <- lapply(breaks[-1] - diff(breaks) / 2, slice)
  if (length(slices) != length(breaks) - 1) {
    stop_input("breaks", "must have one more value than `covariate` has layers.")
  }
  values <- unlist(slices, use.names = FALSE)
  if (anyNA(values)) stop_input("covariate", "is missing (NA) at some places and times.")
  lengths <- diff(breaks)
  stack <- list(
    table = c(
      covariate_table(list(Z = values), periods = c(Z = unname(domain$periods[1]))),
      list(weights = rep(lengths / min(lengths), each = sites) * (site_weights(domain) %||% 1))
    ),
    events = list(sites = domain$events$sites + sites * (period_of(times, breaks) - 1L))
  )
  variance <- covariate_variance(bw, stack, "bw")
  rho <- kernel_fit(stack$table, stack$events$sites, smoothing(variance, NULL))$rho
  list(
    bw = user_bandwidth(variance, stack), breaks = breaks, rho = matrix(rho / min(lengths), sites)
  )
}

fit_spatial_covariate <- function(domain, times, period, bw, bwtime) {
  bwtime <- bwtime %||% stats::bw.nrd0(times - period[1])
  check_positive(bwtime, "bwtime")
  variance <- covariate_variance(bw, domain, "bw")
  inside <- stats::pnorm(period[2], times, bwtime) - stats::pnorm(period[1], times, bwtime)
  if (min(inside) < 1e-9) stop_input("bwtime", "is far longer than the period observed.")
  list(
    bw = user_bandwidth(variance, domain), bwtime = bwtime, variance = variance,
    event_weights = 1 / inside
  )
}

# The period is cut into short steps, which play the part of pixels.
fit_temporal_covariate <- function(domain, times, covariate, period, bw, varcov) {
  breaks <- seq(period[1], period[2], length.out = 16385)
  values <- series_at(covariate, breaks[-1] - diff(breaks) / 2, period)
  series <- list(
    table = covariate_table(list(Z = values)), events = list(sites = period_of(times, breaks))
  )
  variance <- covariate_variance(bw, series, "bw")
  fit <- kernel_fit(series$table, series$events$sites, smoothing(variance, NULL))
  list(
    bw = sqrt(c(variance)), varcov = spatial_variance(varcov, domain), breaks = breaks,
    series = values, event_weights = fit$inverse_area / (breaks[2] - breaks[1])
  )
}

series_at <- function(covariate, times, period) {
  if (is.data.frame(covariate)) {
    if (ncol(covariate) != 2) stop_input("covariate", "must have two columns: time and value.")
    known <- as_times(covariate[[1]], "covariate")
    if (min(known, Inf) > period[1] || max(known, -Inf) < period[2]) {
      stop_input("covariate", "must cover the whole period observed.")
    }
    covariate <- stats::approxfun(known, as_times(covariate[[2]], "covariate"), ties = mean)
  }
  values <- blaming("covariate", "failed when called as function(t)", covariate(times))
  if (!is_numbers(values, length(times))) {
    stop_input("covariate", "must return one finite number for each time.")
  }
  as.numeric(values)
}

# The arguments that a plain function requires; NULL for anything else.
arity_of <- function(covariate) {
  if (is.function(covariate) && !is.object(covariate)) {
    arguments <- formals(args(covariate))
    sum(vapply(arguments, rlang::is_missing, logical(1)) & names(arguments) != "...")
  }
}
