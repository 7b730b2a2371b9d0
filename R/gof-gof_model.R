#' Does a fitted model have the right intensity?
#'
#' Tests a parametric model from spatstat, such as a log-linear one, against the
#' kernel estimate from the locations.
#'
#' @details
#' The statistic is that of [gof_covariate()], with the model's intensity in place
#' of \eqn{\hat\rho(Z(u))}. Replicates are drawn from the fitted model, and its
#' intensity is fitted again to each. The matched statistic is the default,
#' because the direct one goes blind on covariates with fine detail.
#'
#' A log-linear trend (splines, factors and offsets included) is fitted by the
#' Poisson likelihood on the pixels, to the data and the replicates alike, so its
#' coefficients can differ a little from those of `model`. That and the simulation
#' of Poisson, Thomas, Matérn cluster and exponential log-Gaussian processes are
#' fast. Other cluster processes are simulated by spatstat. Gibbs models and models
#' with `use.gam = TRUE` are also refitted by spatstat, which is far slower; for
#' those the intensity is the trend, scaled to the number of events.
#'
#' With `clusters = "any"` only the model's trend is tested, whatever its interaction or
#' its clusters, as described in [gof_covariate()]. The replicates allow for the fitting of
#' a log-linear trend; for any other the test is somewhat conservative.
#'
#' Without it a `kppm` brings its own cluster parameters. Fitted over long distances, they
#' absorb a wrong trend, and the test has little power. Give `kppm()` an `rmax` below the
#' spatial bandwidth.
#'
#' @inheritParams gof_covariate
#' @param model An unmarked `ppm` or `kppm`.
#' @param nsim An integer: the number of replicates.
#' @param clusters `NULL`, or the string `"any"` to allow for any clustering.
#' @return An `htest` of class `gof_model`, which also has `replicates`, `varcov` and
#'   `dispersion`, and with `clusters` the `reach` and `by_reach`.
#' See [plot.gof_model()] for where the model fails.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' gof_model(ppm(bei ~ elev + grad, data = bei.extra), clusters = "any")
#' @export
gof_model <- function(model, ..., nsim = 999, varcov = "plugin",
                      statistic = c("matched", "direct"), weight = NULL, dimyx = NULL,
                      clusters = NULL, reach = NULL) {
  check_dots(...)
  check_given("model")
  check_replicates(nsim)
  call <- match.call()
  statistic <- choose_one(statistic, "statistic")
  check_any_clusters(only_any(clusters), reach, names(call), "varcov")
  trend <- model_trend(model)
  domain <- model_domain(trend, dimyx)
  fit <- model_fit(trend, domain)
  fields <- list(
    alternative = "the intensity is not that of the model",
    data.name = label_of(substitute(model), "model")
  )
  result <- if (is.null(clusters)) {
    varcov <- spatial_variance(varcov, domain)
    model_distance_test(model, fit, domain, varcov, statistic, weight, nsim, fields)
  } else {
    test <- far_pairs_test(domain, hypothesis_part(fit), reach, nsim, weight)
    new_far_pairs_test(test, c(fields, list(fit = fit)), "a fitted intensity", "gof_model")
  }
  independent <- is.null(clusters) && spatstat.random::is.poisson(model)
  advice <- if (independent) any_clusters_call("gof_model", call, c("statistic", "varcov"))
  with_dispersion(result, measure_dispersion(domain, result$fit$per_pixel), advice)
}

# Simulates with spatstat and, unless the trend is log-linear, refits with it too.
# The residuals' maxima are kept, since the replicates cannot be drawn again.
distance_in_r <- function(request, nsim, model, domain) {
  replicate <- function() {
    X <- blaming("model", "could not be simulated", simulate_model(model))
    if (X$n == 0) {
      return(c(0, 0))
    }
    request$domain$events <- events_part(events_of(domain, X))
    if (request$model$kind == "given") {
      request$model$intensity <- given_intensity(model_trend(refit_model(model, X)), domain, X$n)
    }
    residuals <- rust(rs_residuals, request[c("domain", "model", "varcov", "calibration")])
    c(rust(rs_distance_test, request)$observed, max(abs(residuals$image)))
  }
  draws <- do.call(rbind, run_in_r(nsim, replicate))
  c(calibrated(start_distance(request), draws[, 1]), list(extra = list(maxima = draws[, 2])))
}

model_distance_test <- function(model, fit, domain, varcov, statistic, weight, nsim, fields) {
  native <- !is.null(fit$trend) && is_native(model)
  family <- if (native && inherits(model, "kppm")) model$clusters
  clusters <- if (!is.null(family)) checked_clusters(family, model$clustpar, domain$grid)
  choices <- list(
    method = if (native) "bootstrap" else "spatstat", statistic = statistic, clusters = family,
    seed = draw_seed()
  )
  request <- distance_request(
    domain, model_part(fit), varcov, statistic, weight, first_stage(choices, clusters)
  )
  outcome <- if (native) {
    simulated_distance(request, nsim)
  } else {
    distance_in_r(request, nsim, model, domain)
  }
  fit$per_pixel <- outcome$fit$intensity
  method <- paste0(
    "Goodness-of-fit test of a fitted intensity (", statistic, " statistic; parametric bootstrap)"
  )
  fields <- c(fields, list(method = method, varcov = varcov, fit = fit, clusters = clusters))
  new_distance_test(outcome, fields, choices, "gof_model")
}
