#' Intensity as a function of covariates
#'
#' Estimates \eqn{\rho} in the model \eqn{\lambda(u) = \rho(Z(u))}, in which the
#' intensity of events at a place depends only on the covariates there.
#'
#' @details
#' Let \eqn{Z_i} be the covariates at the events and \eqn{L_b} a Gaussian kernel.
#' The area of the window per unit of covariate is
#' \eqn{g^*(z) = \int_W L_{bwref}(z - Z(u)) \, du}. The estimators are
#' \deqn{\hat\rho(z) = \sum_i L_{bw}(z - Z_i) / g^*(Z_i)}{rho(z) =
#'   sum of L_bw(z - Z_i) / g*(Z_i)}
#' for `"reweight"` (Borrajo et al., 2020), and
#' \deqn{\hat\rho(z) = \sum_i L_{bw}(z - Z_i) / g^*(z)}{rho(z) =
#'   sum of L_bw(z - Z_i) / g*(z)}
#' for `"ratio"` (Guan, 2008). Each combination of categories has its own
#' \eqn{\rho}; with categories alone that is the count over the area.
#'
#' The papers treat \eqn{g^*} as known, but how it is smoothed matters. By default
#' it has the events' bandwidth, and the reweighted intensity then integrates to
#' the number of events. `bwref = "nrd0"` applies Silverman's rule to the pixels'
#' values, as spatstat's `rhohat()` does; where the events favour one end of the
#' covariate's range, the integral is then far from their number.
#'
#' @section Effort and population:
#' With a `baseline` \eqn{b} the model is \eqn{\lambda(u) = b(u) \rho(Z(u))}, and \eqn{g^*} is
#' the total of \eqn{b} per unit of covariate. The baseline is scaled to have mean one, so its
#' unit does not matter, and \eqn{\rho} is the intensity where it is average. Events where it
#' is zero are dropped, with a warning.
#'
#' A pattern of controls or background records stands for the baseline that it was drawn from.
#' The tests then ask which of all the points are the events, so they hold even if both cluster,
#' provided that they cluster alike. They use the matched statistic, and an effect is an odds ratio.
#' If the events are cut into periods, controls that have dates, or the column `by`, are cut in the
#' same way. Each period is then compared with its own.
#'
#' @param X The events: a `ppp`, an `lpp`, `sf` or `SpatVector` points, or a data frame or
#'   matrix of coordinates; see [as_pattern()]. Or a list of those; see [per_pattern()].
#' @param baseline `NULL`; a map of effort, population or exposure, in any form that
#'   [as_covariate()] takes; or a pattern of controls or background records.
#' @param crs `NULL`; a reference system to work in, in any form that `sf::st_crs()` takes; or the
#'   string `"equal-area"`, which projects the data about their centre if they are in degrees, or
#'   in a system whose areas are over 2.5 % out in the window. Events, windows and layers are
#'   carried over, each raster by its nearest cell. A `function(x, y)`, `"x"` and `"y"` keep the
#'   data's own coordinates.
#' @param by `NULL`, or a string naming the column of `X` that splits it into patterns. If there is
#'   no such column, `"year"`, `"month"`, `"week"` or `"day"` cuts the events by their dates.
#' @param times `NULL`, or the events' dates, or a character vector naming their column or their
#'   year, month and day, for `by` or for a raster with a time axis; see [per_pattern()]. `NA` takes
#'   the layers of a series as separate covariates.
#' @param covariate An `im` or other raster, a `function(x, y)`, the string `"x"`
#'   or `"y"`, a polygon, or a list of those. See [as_covariate()].
#' @param ... Must be empty.
#' @param method A string: the estimator.
#' @param bw The bandwidth along the covariate: a number (the kernel's standard
#'   deviation), a covariance matrix or vector of standard deviations for several
#'   continuous covariates, or a string naming a selector of [bw_covariate()].
#'   For several covariates the default is `"plugin"`.
#' @param bwref `NULL`, or the bandwidth of \eqn{g^*}: anything that `bw` takes,
#'   or the string `"nrd0"`.
#' @param window `NULL`, or the region searched for events: an `owin`, polygons or
#'   a raster; or lines, for [networks]. Needed unless `X` is a `ppp`; see [as_pattern()] for the
#'   default.
#' @param dimyx `NULL`, or one or two integers: the rows and columns of the pixel
#'   grid. By default the grid is the raster's own, or 128 by 128.
#' @param clusters `NULL`; the string `"any"` for confidence bands that allow for clustering; or
#'   `"within"` for bands from resampling independent patterns, or for the mean of [samples].
#' @param reach `NULL`, or a number: with `clusters`, the greatest distance at which events
#'   may depend on each other.
#' @param subject `NULL`; or for [samples], the name of the column of subjects, or a vector with
#'   each sample's.
#' @param type `NULL`; or for [samples], a character vector: the types of point that are the events.
#' @return A list of class `intensity_covariate`, with the events `X`, their `dispersion`
#'   (see [gof_covariate()]), and the `method`, `bw` and `bwref` used.
#' See [predict.intensity_covariate()],
#'   [plot.intensity_covariate()] and [envelope.intensity_covariate()].
#' @inherit bw_covariate references
#' @examples
#' library(spatstat)
#' fit <- intensity_covariate(bei, bei.extra$grad, clusters = "any")
#' summary(fit)
#' plot(fit)
#'
#' # Two covariates
#' plot(intensity_covariate(bei, bei.extra))
#' @export
intensity_covariate <- function(X, covariate, ..., method = c("reweight", "ratio"), bw = "boot",
                                bwref = NULL, window = NULL, dimyx = NULL, clusters = NULL,
                                reach = NULL, baseline = NULL, crs = NULL, by = NULL,
                                times = NULL, subject = NULL, type = NULL) {
  check_dots(...)
  check_given("X", "covariate")
  method <- choose_one(method, "method")
  labels <- c(label_of(substitute(X), "X"), label_of(substitute(covariate), "covariate"))
  area <- study_area(window, dimyx, baseline, crs, by, times, clusters)
  area$rows <- TRUE
  covariates <- stats::setNames(list(required(covariate)), covariate_name(labels[2]))
  domain <- unless_samples(X, covariates, area, list(subject = subject, type = type), function() {
    with_table(read_domain(X, covariates, area, least = 1))
  })
  if (inherits(domain, "sample_data")) {
    check_unused(among(c("method", "bwref", "reach"), names(match.call())), "to samples")
    return(with_call(sample_response(domain, if (!missing(bw)) bw, labels), match.call()))
  }
  if (missing(bw)) bw <- default_selector(domain)
  fit <- fit_response(domain, response_smoothing(domain, bw, bwref, method), method, labels)
  neighbours_caution(domain, by)
  with_clusters(with_call(fit, match.call()), clusters, reach)
}

# A fit that has its bandwidths, and is computed only when something asks for it.
planned_fit <- function(domain, model, method, labels) {
  fields <- list(
    X = domain$X, method = method,
    bw = user_bandwidth(model$bw, domain), bwref = user_bandwidth(model$bwref, domain),
    data.name = paste(labels, collapse = " and "), domain = stored_domain(domain), model = model
  )
  new_result(fields, "intensity_covariate")
}

# What a planned fit lacks.
computed_fields <- c("per_pixel", "dispersion", "clustered")

is_planned <- function(fit) inherits(fit, "intensity_covariate") && !"per_pixel" %in% names(fit)

completed <- function(fit) {
  if (!is_planned(fit)) {
    return(fit)
  }
  fit$domain <- balanced(fit$domain, fit$model$bw)
  with_intensity(fit, site_intensity(fit$domain, refit(fit)))
}

with_intensity <- function(fit, per_pixel) {
  dispersion <- measure_dispersion(fit$domain, per_pixel)
  replace(fit, computed_fields, list(per_pixel, dispersion$value, dispersion$excessive))
}

fit_response <- function(domain, model, method, labels) {
  completed(planned_fit(domain, model, method, labels))
}
