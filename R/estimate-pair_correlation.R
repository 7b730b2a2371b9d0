#' Pair correlation and product density
#'
#' Kernel estimates of the second-order structure of a stationary pattern in one, two
#' or three dimensions. The pair correlation \eqn{g(r)} is one for a Poisson process,
#' above one at distances where events cluster, and below one where they repel. The
#' product density is \eqn{\lambda^2 g} as a function of the vector between two
#' events, so it also shows direction.
#'
#' @details
#' With \eqn{v_{ij} = X_j - X_i}, and \eqn{\gamma(v)} the volume that the window
#' shares with its translate by \eqn{v},
#' \deqn{\hat g(r) = \frac{1}{\hat\lambda^2} \sum_{i \ne j}
#'   \frac{k_b(\|v_{ij}\| - r)}{s_d \|v_{ij}\|^{d - 1} \gamma(v_{ij})}, \qquad
#'   \hat\varrho(t) = \sum_{i \ne j} \frac{k_b(v_{ij} - t)}{\gamma(v_{ij})},}{g(r) =
#'   sum of k(|v_ij| - r) / (lambda^2 s_d |v_ij|^(d - 1) gamma(v_ij)), and
#'   rho(t) = sum of k(v_ij - t) / gamma(v_ij),}
#' where \eqn{s_d} is 2, \eqn{2\pi} or \eqn{4\pi}, and the kernel of a vector is the
#' product over its coordinates. These are the estimators of David and Heinrich (2010),
#' with translation edge correction in place of their unobserved neighbours outside the
#' window. Coincident events are left out of \eqn{\hat g} in two and three dimensions,
#' where they would weigh infinitely much. Within a kernel's half-width of zero,
#' \eqn{\hat g} is biased.
#'
#' Defaults are in units of the mean spacing \eqn{\lambda^{-1/d}}: for the pair
#' correlation a half-width of 0.15 and a range of 6; for the product density a
#' half-width of 0.3 and a range of 3. The default range is at most a quarter of the
#' window's shortest side.
#'
#' @param X A numeric vector, a `pp3`, or a planar pattern in any form that
#'   [as_pattern()] takes.
#' @param ... Must be empty.
#' @param r `NULL`, or a numeric vector of increasing distances.
#' @param rmax `NULL`, or a number: the greatest distance.
#' @param bw `NULL`, or a number: the kernel's standard deviation, as in spatstat's
#'   `pcf()`. The half-width is \eqn{\sqrt 5} times that for the Epanechnikov kernel,
#'   and \eqn{\sqrt 3} times for the box.
#' @param kernel A string: `"epanechnikov"` or `"box"`.
#' @param divisor A string: divide by the pair's distance (`"d"`), or by `r`.
#' @param lambda `NULL`, or a number: the known intensity. By default \eqn{\lambda^2} is
#'   estimated by \eqn{n (n - 1) / |W|^2}.
#' @param window `NULL`; for a numeric vector, the two ends of the interval observed; for
#'   a planar pattern, see [as_pattern()].
#' @param crs `NULL`, a reference system to work in, or `"equal-area"`; see
#'   [intensity_covariate()].
#' @return `pair_correlation()` returns an `fv`. `product_density()` returns an `fv` on
#'   the line, an `im` in the plane, and in space a list of `im` named by the third
#'   coordinate. Each has the bandwidth as attribute `bw`.
#' @references David, S. and Heinrich, L. (2010) Central limit theorem for the integrated
#'   squared error of the empirical second-order product density and goodness-of-fit
#'   tests for stationary point processes. Preprint 17/2010, Universität Augsburg.
#' @seealso [gof_pcf()]
#' @examples
#' library(spatstat)
#' plot(pair_correlation(redwood))
#' plot(product_density(redwood))
#'
#' # Times of events
#' set.seed(1)
#' plot(pair_correlation(cumsum(rgamma(1000, 3, 3)), window = c(0, 900)))
#' @export
pair_correlation <- function(X, ..., r = NULL, rmax = NULL, bw = NULL,
                             kernel = c("epanechnikov", "box"), divisor = c("d", "r"),
                             lambda = NULL, window = NULL, crs = NULL) {
  check_dots(...)
  check_given("X")
  by_pair <- choose_one(divisor, "divisor") == "d"
  cloud <- read_cloud(X, window, crs, least = 2)
  if (!is.null(r)) check_distances(r, rmax)
  rmax <- read_rmax(if (is.null(r)) rmax else max(r), 6, cloud, if (is.null(r)) "rmax" else "r")
  r <- r %||% (seq(0, rmax, length.out = curve_points) * cloud$spacing)
  lags <- radial_lags(r / cloud$spacing, read_kernel(kernel, bw, min(0.15, rmax / 4), cloud))
  estimate <- pair_estimate(cloud, lags, by_pair = by_pair)
  g <- estimate / squared_intensity(cloud, cloud_intensity(lambda, cloud))
  structure(distance_fv(r, 1, g, "g", cloud), bw = kernel_sd(lags, cloud))
}

check_distances <- function(r, rmax) {
  if (!is.null(rmax)) stop_input("rmax", "is not needed with `r`.")
  if (length(r) < 2 || !is_numbers(r, length(r)) || r[1] < 0 || is.unsorted(r, strictly = TRUE)) {
    stop_input("r", "must be two or more increasing distances.")
  }
}

distance_fv <- function(r, poisson, estimate, name, cloud) {
  spatstat.explore::fv(
    data.frame(r = r, theo = poisson, trans = estimate),
    ylab = call(name, quote(r)), valu = "trans", fmla = . ~ r, alim = range(r),
    labl = c("r", "%s[pois](r)", "hat(%s)[trans](r)"),
    desc = c("distance argument r", "theoretical Poisson %s", "translation-corrected %s"),
    unitname = cloud$units, fname = name
  )
}

#' @rdname pair_correlation
#' @export
product_density <- function(X, ..., rmax = NULL, bw = NULL, kernel = c("epanechnikov", "box"),
                            window = NULL, crs = NULL) {
  check_dots(...)
  check_given("X")
  cloud <- read_cloud(X, window, crs, least = 2)
  rmax <- read_rmax(rmax, 3, cloud)
  lags <- vector_lags(rmax, read_kernel(kernel, bw, min(0.3, rmax / 3), cloud), cloud$dim)
  estimate <- pair_estimate(cloud, lags)
  to_data <- cloud$spacing^(-2 * cloud$dim)
  values <- replace(estimate * to_data, lags$quadrature == 0, NA)
  at <- (-lags$half:lags$half) * lags$step * cloud$spacing
  shaped <- switch(cloud$dim,
    distance_fv(
      at[at >= 0], squared_intensity(cloud, NULL) * to_data, values[at >= 0], "rho", cloud
    ),
    lag_image(values, at, cloud$units),
    spatstat.geom::as.solist(stats::setNames(
      lapply(split(values, rep(seq_along(at), each = length(at)^2)), lag_image, at, cloud$units),
      signif(at, 4)
    ))
  )
  structure(shaped, bw = kernel_sd(lags, cloud))
}

# `values` has x changing fastest.
lag_image <- function(values, at, units = NULL) {
  spatstat.geom::im(matrix(values, length(at), byrow = TRUE), at, at, unitname = units)
}

pair_estimate <- function(cloud, lags, points = cloud$points, by_pair = TRUE) {
  rust(rs_pair_estimate, list(estimator = estimator_part(cloud, lags, by_pair), points = points))
}
