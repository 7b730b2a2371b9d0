#' Does a stationary model have the right clustering?
#'
#' The tests of David and Heinrich (2010) compare the pair correlation, or the product
#' density, with that of a model. They work in one, two and three dimensions, and need
#' neither simulation nor a Poisson hypothesis. The product density also detects a
#' preferred direction.
#'
#' @details
#' The integrated squared error (ISE) is that between the estimate of \eqn{\lambda^2 g}
#' in [pair_correlation()] and the model's, over `rrange` or over the ball of radius
#' `rmax`. The statistic is \eqn{(ISE - \mu) / \sigma}, and the test is two-sided. For
#' the pair correlation, with half-width \eqn{b} and \eqn{R} the integral of a square,
#' \deqn{\mu = \frac{2 \lambda^2 R(k)}{b} \int q(r) \, dr, \quad
#'   \sigma^2 = \frac{8 \lambda^4 R(k * k)}{b} \int q(r)^2 \, dr, \quad
#'   q(r) = \frac{g(r)}{s_d r^{d - 1} \gamma(r)}.}{mu = 2 lambda^2 R(k) integral(q) / b,
#'   sigma^2 = 8 lambda^4 R(k * k) integral(q^2) / b, q = g / (s_d r^(d - 1) gamma).}
#' For the product density, \eqn{q = g / \gamma}, the constants 2 and 8 become 1 and 4,
#' and \eqn{b} becomes \eqn{b^d}.
#'
#' This departs from the paper in three ways. It divides by \eqn{\sigma}, where the paper
#' misprints \eqn{\sigma^2}. It has \eqn{\gamma}, the volume that the window shares with
#' a translate, for the window's volume. And it estimates the intensity unless `lambda`
#' is given: with a known intensity, chance variation in the number of events makes the
#' normal limit reject far too often.
#'
#' @section Calibration:
#' The normal limit holds its level for a Poisson model from about 500 events on.
#' For a clustered model it is far too liberal, and for a fitted one it ignores the
#' fitting. In those cases a warning points to `method = "montecarlo"`, which draws from
#' the model and, if it was fitted to `X`, fits it again to each replicate. See
#' `vignette("paper-tables")` for measured levels.
#'
#' @section Defaults:
#' In units of the mean spacing \eqn{\lambda^{-1/d}}, in one, two and three dimensions:
#'
#' | Test | Half-width | From | To |
#' |---|---|---|---|
#' | Pair correlation | \eqn{0.6 n^{-1/4}} | 0, 0.25, 0.4 | 5, 2.5, 1.5 |
#' | Product density | (0.6, 1, 1.5) \eqn{n^{-1/4}} | 0 | 5, 2, 1.25 |
#'
#' The rate \eqn{n^{-1/4}} meets the paper's conditions in each dimension. The range of
#' the pair correlation starts no lower than the half-width, and a range ends no higher
#' than a quarter of the window's shortest side.
#'
#' @inheritParams pair_correlation
#' @param null The model: the string `"poisson"`; a `function(r)` that gives its pair
#'   correlation; a stationary `kppm` or `dppm`; or a function of no arguments that
#'   simulates a pattern in the window of `X`. The last gives the model's curve as the
#'   mean of a separate set of `nsim` simulations.
#' @param rrange `NULL`, or two numbers: the least and greatest distance.
#' @param method A string: the calibration.
#' @param nsim An integer: the number of simulations.
#' @return An `htest` of class `gof_second_order`, which also has `replicates`; `ise`,
#'   and its null mean and standard deviation `ise_moments`; `bw`; `rrange`; and `curve`,
#'   a data frame of the lags, the `estimate` and `null` values of \eqn{g}, and the
#'   estimate's `sd`. `plot()` shows the estimate against the model with a pointwise 95%
#'   band; for the product density, along each axis and as a map.
#' @inherit pair_correlation references
#' @examples
#' library(spatstat)
#' set.seed(1)
#' result <- gof_pcf(redwood, method = "montecarlo")
#' result
#' plot(result)
#'
#' # A fitted cluster model
#' gof_pcf(redwood, kppm(redwood ~ 1), method = "montecarlo", nsim = 19)
#'
#' plot(gof_product_density(swedishpines, method = "montecarlo"))
#' @export
gof_pcf <- function(X, null = "poisson", ..., rrange = NULL, bw = NULL, lambda = NULL,
                    method = c("asymptotic", "montecarlo"), nsim = 999,
                    kernel = c("epanechnikov", "box"), window = NULL, crs = NULL) {
  check_dots(...)
  check_given("X")
  method <- choose_one(method, "method")
  cloud <- recorded(read_cloud(X, window, crs))
  lags <- integration_lags(cloud, rrange, kernel, bw)
  about <- list(name = "pair correlation", data = label_of(substitute(X), "X"), range = lags$range)
  with_call(second_order_test(cloud, lags, null, lambda, method, nsim, about), match.call())
}

#' @rdname gof_pcf
#' @export
gof_product_density <- function(X, null = "poisson", ..., rmax = NULL, bw = NULL, lambda = NULL,
                                method = c("asymptotic", "montecarlo"), nsim = 999,
                                kernel = c("epanechnikov", "box"), window = NULL, crs = NULL) {
  check_dots(...)
  check_given("X")
  method <- choose_one(method, "method")
  cloud <- recorded(read_cloud(X, window, crs))
  to <- read_rmax(rmax, c(5, 2, 1.25)[cloud$dim], cloud)
  halfwidth <- min(c(0.6, 1, 1.5)[cloud$dim] * nrow(cloud$points)^-0.25, to / 3)
  lags <- vector_lags(to, read_kernel(kernel, bw, halfwidth, cloud), cloud$dim)
  about <- list(name = "product density", data = label_of(substitute(X), "X"), range = c(0, to))
  with_call(second_order_test(cloud, lags, null, lambda, method, nsim, about), match.call())
}

second_order_test <- function(cloud, lags, null, lambda, method, nsim, about) {
  check_replicates(nsim)
  lags$lambda <- cloud_intensity(lambda, cloud)
  model <- second_order_null(null, cloud, lags, method, nsim)
  statistic <- error_part(cloud, lags, model)
  score <- rust(rs_pair_score, list(statistic = statistic, points = cloud$points))
  if (!is.finite(score$statistic)) stop_input("null", "has no pairs in this range of distances.")
  squared <- squared_intensity(cloud, lags[["lambda"]])
  simulated <- list(replicates = numeric(), sd = NULL)
  cautions <- if (method == "asymptotic") normal_limit_caution(cloud, lags, model)
  if (method == "asymptotic") {
    p_value <- 2 * stats::pnorm(-abs(score$statistic))
  } else {
    simulated <- second_order_replicates(model, cloud, lags, nsim)
    tail <- function(sign) upper_p_value(sign * score$statistic, sign * simulated$replicates)
    p_value <- min(1, 2 * tail(1), 2 * tail(-1))
  }
  to_data <- cloud$spacing^((if (is.null(lags[["r"]])) cloud$dim else 1) - 4 * cloud$dim)
  curve <- data.frame(
    lag_coordinates(lags, cloud),
    estimate = score$estimate / squared, null = model$g,
    sd = simulated$sd %||% sqrt(score$variance / squared)
  )
  fields <- list(
    statistic = c(z = score$statistic), p.value = p_value,
    parameter = if (method == "asymptotic") c(bw = kernel_sd(lags, cloud)) else c(nsim = nsim),
    method = paste0(
      "Goodness-of-fit test of the ", about$name, " (integrated squared error; ",
      if (method == "asymptotic") "asymptotic normal limit" else "Monte Carlo", ")"
    ),
    alternative = "two.sided", data.name = paste(about$data, "against", model$name),
    replicates = simulated$replicates, moments = c(mean = 0, sd = 1), ise = score$ise * to_data,
    ise_moments = c(mean = score$mean, sd = score$sd) * to_data, bw = kernel_sd(lags, cloud),
    kernel = lags$kernel, rrange = about$range * cloud$spacing,
    curve = curve[lags$quadrature > 0, ],
    units = cloud$units, data = cloud$record
  )
  new_test(fields, "gof_second_order", cautions)
}

lag_coordinates <- function(lags, cloud) {
  if (!is.null(lags[["r"]])) {
    return(data.frame(r = lags$r * cloud$spacing))
  }
  at <- (-lags$half:lags$half) * lags$step * cloud$spacing
  expand.grid(list(x = at, y = at, z = at)[seq_len(cloud$dim)], KEEP.OUT.ATTRS = FALSE)
}

normal_limit_caution <- function(cloud, lags, model) {
  r <- lags$distance
  shell <- if (is.null(lags[["r"]])) 1 else c(2, 2 * pi, 4 * pi)[cloud$dim] * r^(cloud$dim - 1)
  # How many more neighbours an event has, within the range, than by chance.
  neighbours <- sum(lags$quadrature * shell * (model$g - 1))
  problem <- if (neighbours > 0.5) {
    "The model is too clustered for the normal limit, which then rejects too often."
  } else if (nrow(cloud$points) < 500) {
    "With {nrow(cloud$points)} events the pattern is too small for the normal limit."
  } else if (!is.null(lags[["lambda"]])) {
    "With `lambda` given, the normal limit rejects too often."
  } else if (!is.null(model$refit)) {
    "The normal limit ignores that the model was fitted to these data."
  }
  if (!is.null(problem)) {
    warn_user(problem, "Use Monte Carlo: `method = \"montecarlo\"`.")
    step <- new_step("simulate the model, with method = \"montecarlo\"")
    new_caution("The normal limit does not hold here", sentence(problem), step)
  }
}
