#' Kernel estimate of intensity from the locations
#'
#' Smooths the events with a Gaussian kernel of any covariance matrix, and
#' corrects for the edge of the window.
#'
#' @details
#' \deqn{\hat\lambda(u) = \sum_i K_H(u - X_i) / p_H(u), \quad
#'   p_H(u) = \int_W K_H(u - v) \, dv.}{lambda(u) = sum of K_H(u - X_i) / p_H(u),
#'   where p_H(u) is the integral over W of K_H(u - v).}
#' This is the estimator of Diggle (1985), as in `density.ppp()`, except that
#' events are not moved to the centres of pixels. Its integral is close to the
#' number of events, but not equal to it.
#'
#' With a `baseline`, scaled to mean one, the result is the rate relative to it: the estimate
#' over the baseline under the same kernel. It is `NA` where next to no baseline is near.
#'
#' @inheritParams gof_covariate
#' @return An `im`, with the bandwidth matrix as attribute `varcov`.
#' @references Diggle, P. (1985) A kernel method for smoothing point process
#'   data. *Applied Statistics* 34, 138–147.
#' @examples
#' library(spatstat)
#' plot(intensity_spatial(bei))
#' @export
intensity_spatial <- function(X, ..., varcov = "plugin", dimyx = NULL, window = NULL,
                              baseline = NULL, crs = NULL) {
  check_dots(...)
  check_given("X")
  domain <- single_domain(X, list(), study_area(window, dimyx, baseline, crs), least = 1)
  varcov <- spatial_variance(varcov, domain)
  rate <- spatial_fit(domain, varcov) / smoothed_baseline(domain, varcov)
  structure(as_held(grid_image(domain$grid, rate / site_unit(domain))), varcov = varcov)
}

spatial_image <- function(domain, varcov) {
  grid_image(domain$grid, spatial_fit(domain, varcov) / site_unit(domain))
}

spatial_fit <- function(domain, varcov, event_weights = NULL, events = domain$events) {
  kernel_sum(domain$grid, events, in_pixels(varcov, domain$grid), event_weights)
}

# Amounts at the sites under the kernel, per whole pixel.
smoothed_sites <- function(domain, varcov, amounts) {
  before <- domain$grid$pixels - 1
  rows <- domain$grid$shape[2]
  centres <- list(x = before %/% rows + 0.5, y = before %% rows + 0.5)
  spatial_fit(domain, varcov, amounts, centres) / site_shares(domain$grid)
}

# The baseline under the same kernel as the events. It is missing where next to none is near.
smoothed_baseline <- function(domain, varcov) {
  controls <- domain$baseline$controls
  smooth <- on_baseline(domain,
    flat = 1, map = smoothed_sites(domain, varcov, site_exposure(domain)),
    controls = spatial_fit(domain, varcov, events = controls) / site_shares(domain$grid) *
      grid_size(domain$grid) / length(controls$x)
  )
  replace(smooth, smooth < 1e-4, NA)
}
