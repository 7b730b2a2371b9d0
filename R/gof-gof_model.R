#' Does a fitted model have the right intensity?
#'
#' Tests a model from spatstat, or a map predicted by any other software, against the
#' events. A small p-value says that the intensity is not proportional to the model's.
#'
#' @details
#' The statistic is that of [gof_covariate()], with the model's intensity in place
#' of \eqn{\hat\rho(Z(u))}. Replicates are drawn from the fitted model, and its
#' intensity is fitted again to each. The matched statistic is the default,
#' because the direct one goes blind on covariates with fine detail.
#'
#' With `clusters = "any"` only the model's trend is tested, whatever its interaction or
#' its clusters, as described in [gof_covariate()].
#'
#' @eval clusters_section()
#' @section Models from spatstat:
#' Refits use only what the model stores, never its call. The trend of a Poisson or cluster
#' model is fitted by the Poisson likelihood on the pixels, to the data and the replicates
#' alike, so its coefficients can differ a little from those of `model`. Smooth terms keep
#' the degrees of freedom that they were given, and the irregular parameters of an `ippm` are
#' refitted to first order.
#'
#' A Gibbs model is simulated by 300 Metropolis-Hastings steps for each event, and at least
#' 30,000. It is refitted by pseudolikelihood, and its intensity is taken as the trend, scaled
#' to the number of events. That, and a cluster process other than the Thomas, Matérn and
#' exponential log-Gaussian ones, is far slower, and uses the workers of [future::plan()].
#'
#' A `kppm` brings its own cluster parameters. Fitted over long distances, they absorb a wrong
#' trend, and the test has little power. Give `kppm()` an `rmax` below the spatial bandwidth,
#' or use `clusters = "any"`.
#'
#' @section Maps from other software:
#' The map must be proportional to the intensity: a response from mgcv or inlabru, or the raw
#' output of MaxEnt, and not a logarithm or a probability of presence. The result adds
#'
#' * `auc`, the chance that the map is higher at an event than at a random place, with ties
#'   counting half;
#' * `boyce`, the continuous Boyce index (Hirzel et al., 2006): the rank correlation between the
#'   map and the events per unit area, in 101 moving classes each a tenth of its range wide;
#' * `calibration`, the predicted and observed events in ten classes of the map's values.
#'
#' With a `baseline`, places count in proportion to it.
#'
#' The test takes the map as fixed. If it was fitted to the same events it follows their chance
#' variation, so the p-value is too large, and `auc` and `boyce` too good. To hold events out,
#' fit the map in one part of the region and give the rest as `window`. Holding out events at
#' random is fair only if they are independent, since otherwise both sets share their clusters.
#'
#' @inheritParams gof_covariate
#' @param model An unmarked `ppm`, `kppm` or `lppm`; the result of [intensity_model()]; or a map of
#'   one layer, in any form that [as_covariate()] takes.
#' @param X `NULL`, or the events, in any form that [as_pattern()] takes. A map needs them.
#'   With a `ppm` or `kppm`, they are tested against its intensity as a fixed map.
#' @param nsim An integer: the number of replicates.
#' @param clusters `NULL`; the string `"any"` to allow for any clustering; or `"within"`, for
#'   independent patterns: those of `X`, or those that `model` was fitted to. See [per_pattern()].
#' @return An `htest` of class `gof_model`, which also has `replicates`, `varcov` and
#'   `dispersion`, and with `clusters` the `reach`, `by_reach` and `verdict`; see
#'   [explained_share()]. See [plot.gof_model()] for where the model fails.
#' @references Hirzel, A. H., Le Lay, G., Helfer, V., Randin, C. and Guisan, A. (2006)
#'   Evaluating the ability of habitat suitability models to predict species presences.
#'   *Ecological Modelling* 199, 142–152.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' gof_model(ppm(bei ~ elev + grad, data = bei.extra), clusters = "any")
#'
#' # A map fitted in the west, and checked in the east
#' west <- ppm(bei[owin(c(0, 500), c(0, 500))] ~ grad, data = bei.extra)
#' map <- exp(coef(west)[["grad"]] * bei.extra$grad)
#' plot(gof_model(map, X = bei[owin(c(500, 1000), c(0, 500))], clusters = "any"))
#' @export
gof_model <- function(model, ..., nsim = 999, varcov = "plugin",
                      statistic = c("matched", "direct"), weight = NULL, dimyx = NULL,
                      clusters = NULL, reach = NULL, X = NULL, window = NULL, baseline = NULL,
                      crs = NULL, by = NULL, times = NULL) {
  check_dots(...)
  check_given("model")
  check_replicates(nsim)
  call <- match.call()
  statistic <- choose_one(statistic, "statistic")
  check_any_clusters(check_clusters(clusters), reach, names(call), "varcov")
  area <- study_area(window, dimyx, baseline, crs, by, times, clusters)
  check_unused(c(by = !is.null(by), times = !is.null(times)) & is.null(X), "without `X`")
  if (inherits(model, "intensity_models")) fit_of(model, "model")
  fit <- if (inherits(model, "intensity_model")) {
    own_model(model, X, area)
  } else {
    read_model(model, X, area)
  }
  studied <- c(fit$domain, fit["study"])
  probability <- isTRUE(fit$probability)
  fit[c("study", "probability")] <- NULL
  name <- c(label_of(substitute(model), "model"), if (!is.null(X)) label_of(substitute(X), "X"))
  fields <- c(list(
    alternative = "the intensity is not that of the model",
    data.name = paste(name, collapse = " and ")
  ), if (!is.null(X)) map_scores(fit))
  process <- if (is.null(X)) spatstat_model(model)
  if (!is.null(process) && spatstat.random::is.poisson(process)) process <- NULL
  result <- if (is.null(clusters)) {
    model_distance_test(
      process, fit, spatial_variance(varcov, fit$domain), statistic, weight, nsim, fields
    )
  } else {
    fields$fit <- fit
    test <- sufficiency_test(fields, reach, nsim, weight, "a fitted intensity", "gof_model")
    concluded(test, studied, "gof_model", call, !is.null(reach))
  }
  independent <- is.null(clusters) && is.null(process) && !probability
  step <- function() {
    clusters_step("gof_model", call, c("statistic", "varcov"), replicate_arguments(studied))
  }
  dispersion <- measure_dispersion(fit$domain, result$fit$per_pixel)
  with_call(with_dispersion(result, dispersion, if (independent) step()), call)
}

# An intensity_model() with its own events, or as a fixed map for others.
own_model <- function(model, X, area) {
  model <- migrated(model)
  check_mapped(model$domain, "model", "Test the map that `predict()` makes from rasters.")
  if (!is.null(X)) {
    return(map_fit(forecast_map(model, is.null(area$baseline)), X, area, TRUE))
  }
  given <- area[!names(area) %in% c("within", "rivals")]
  check_unused(!vapply(given, is.null, NA), "to a model's own events")
  model$domain <- if (area$within) as_replicates(model$domain) else as_unrelated(model$domain)
  model_as_trend(model)
}

# A model's map for a new pattern, which holds the model's `baseline` unless that has its own.
forecast_map <- function(model, baseline) {
  if (!baseline) {
    model$per_pixel <- model_values(model, model$codes) * site_shares(model$domain$grid)
  }
  typical <- mean_pattern(model) %||% stop_input(
    "model", "is a fit to patterns with their own covariates, so it has no map for new events.",
    "Give it their covariates: `gof_model(predict(model, newdata), X = events)`.",
    refusal = "own_maps"
  )
  grid_image(typical$domain$grid, fit_intensity(typical))
}

# Simulates with spatstat. The residuals' maxima are kept, since the replicates cannot be drawn
# again.
distance_in_r <- function(request, nsim, model, fit) {
  draw <- blaming("model", "could not be simulated", model_simulator(model))
  refit <- if (!is.null(fit$gibbs)) gibbs_refitter(model, fit$gibbs, fit$domain$grid)
  replicate <- function() {
    X <- blaming("model", "could not be simulated", draw())
    request$domain$events <- events_part(events_of(fit$domain, X))
    if (length(request$domain$events$sites) == 0) {
      return(c(0, 0))
    }
    if (!is.null(refit)) {
      request$model$intensity <- blaming("model", "could not be refitted to a simulation", refit(X))
    }
    residuals <- rust(rs_residuals, request[c("domain", "model", "varcov", "calibration")])
    c(rust(rs_distance_test, request)$observed, max(abs(residuals$image)))
  }
  draws <- do.call(rbind, run_on_streams(nsim, replicate))
  c(calibrated(start_distance(request), draws[, 1]), list(extra = list(maxima = draws[, 2])))
}

# `process` is the spatstat model, unless the events are to be independent.
model_distance_test <- function(process, fit, varcov, statistic, weight, nsim, fields) {
  domain <- fit$domain
  native <- is_native(process)
  if (!native && has_baseline(domain)) {
    stop_input(
      "baseline", "cannot be added to this model's simulation.", "Use `clusters = \"any\"`."
    )
  }
  if (inherits(process, "ppm")) fit[c("gibbs", "trend")] <- list(fit$trend, NULL)
  clusters <- if (native) model_clusters(process, domain)
  choices <- fitting_choices(list(
    method = if (native) "bootstrap" else "spatstat", statistic = statistic,
    clusters = if (!is.null(clusters)) process$clusters, seed = draw_seed()
  ), domain)
  request <- distance_request(
    domain, model_part(fit), varcov, choices$statistic, weight, first_stage(choices, clusters)
  )
  outcome <- if (native) {
    simulated_distance(request, nsim)
  } else {
    distance_in_r(request, nsim, process, fit)
  }
  fit[c("per_pixel", "gibbs")] <- list(outcome$fit$intensity, NULL)
  method <- paste0(
    "Goodness-of-fit test of a fitted intensity (", choices$statistic,
    " statistic; parametric bootstrap)"
  )
  fields <- c(fields, list(method = method, varcov = varcov, fit = fit, clusters = clusters))
  new_distance_test(outcome, fields, choices, "gof_model")
}
