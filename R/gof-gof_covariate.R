#' Do the covariates explain where the events are?
#'
#' Tests the hypothesis that the intensity is some function of the covariates,
#' \eqn{\lambda(u) = \rho(Z(u))}, with no assumption on the form of \eqn{\rho}.
#' A small p-value says that something else matters too.
#'
#' @eval clusters_section()
#' @section Clustered events:
#' With `clusters = "within"` the test asks whether the fit misses the same places in different
#' periods. A cluster belongs to one period, but a missing covariate comes back in each.
#'
#' One pattern cannot tell a cluster from a missing covariate, except by scale. So `clusters =
#' "any"` supposes that events further apart than a distance, the `reach`, are independent, and asks
#' whether the fit misses anything wider than that. Too short a reach reads clusters as evidence,
#' and too long a one sees nothing. The default is found from the data, and the result also gives
#' the p-value over a range of reaches. If you know the scale at which events influence each other,
#' give it.
#'
#' Both tests are our own, and `vignette("methods")` has their equations. They fit smooth curves of
#' the covariates, which `plot()` and `as.data.frame()` show, and give a verdict and the share
#' explained; see [explained_share()]. The result's `fit` is still the kernel estimate with
#' bandwidth `bw`, if there are at most six continuous covariates.
#'
#' With a family's name as `clusters`, spatstat fits that process to the inhomogeneous K function
#' below the spatial bandwidth, and the bootstrap draws from it. The p-value can depend strongly on
#' the family.
#'
#' @section Independent events:
#' The defaults are the test of Borrajo et al. (2024). It compares an estimate from the locations
#' alone, [intensity_spatial()], with one from the covariates alone, [intensity_covariate()]:
#' \deqn{T = \frac{1}{n^2} \int_W \{\hat\lambda_H(u) - \hat\rho(Z(u))\}^2 w(u) \, du.}{T =
#'   integral over W of (lambda_H(u) - rho(Z(u)))^2 w(u) / n^2.}
#'
#' That is `statistic = "direct"`. It goes blind when the fitted intensity has detail finer than
#' `varcov`, as with a distance to faults or roads, and the printed result then says so. `"matched"`
#' first smooths both estimates alike (Härdle and Mammen, 1993). We recommend `statistic =
#' "matched", method = "conditional"`; `vignette("paper-tables")` has the level and power of each
#' choice.
#'
#' * `"bootstrap"` is the paper's Algorithm 1. It draws Poisson patterns from a fit with bandwidth
#'   `pilot`, and computes \eqn{T} on each.
#' * `"two-stage"` is Algorithm 2. It runs Algorithm 1 on each of those patterns too, and ranks the
#'   first p-value among theirs. That outer loop uses the workers of [future::plan()].
#' * `"conditional"` needs no pilot. It moves each event at random among the places that have nearly
#'   its covariate values.
#' * `"asymptotic"` simulates nothing, and takes \eqn{T} as normal (Hall, 1984). Trust it only for
#'   one smooth covariate and up to a few hundred events. On a rough covariate it can reject four
#'   times too often, and with two covariates it hardly ever rejects.
#'
#' The result's `dispersion` is near one for independent events. It is the variance of counts in
#' neighbouring small cells, given the fit, over what such events would have.
#'
#' @inheritParams intensity_covariate
#' @param method A string: the calibration.
#' @param statistic A string: `"direct"` or `"matched"`.
#' @param nsim An integer: the number of replicates. For `"two-stage"`, it may be
#'   two integers, one for each stage.
#' @param varcov The spatial kernel: a 2 by 2 covariance matrix, or the string
#'   `"plugin"` for [bw_spatial()].
#' @param pilot `NULL`, or the bandwidth of the fit from which replicates are
#'   drawn, in any form that `bw` takes; for `"two-stage"`, it may be a list of
#'   two. The default is 0.5 `bw` for the direct statistic and 0.4 `bw` for the
#'   matched one, since a wider pilot flattens a strong effect and the test then rejects
#'   too often. With `clusters` it is `bw`.
#' @param reselect Logical. Select `bw` and `varcov` again on each replicate? This
#'   applies to those given as a selector's name. By default they stay as chosen
#'   on the data.
#' @param weight `NULL`, or \eqn{w}: a raster or `function(x, y)` that is never
#'   negative, or a window or polygon to which the integral is confined. Missing
#'   values count as zero.
#' @param clusters `NULL` for independent events; the string `"any"`; `"within"`, for independent
#'   patterns such as years, as in [per_pattern()]; or `"Thomas"`, `"MatClust"` or `"LGCP"` (with
#'   exponential covariance).
#' @param reach `NULL`, or a number: with `clusters = "any"`, the distance up to which events
#'   may depend on each other, in the pattern's units. By default it is chosen from the data.
#' @return An `htest` of class `gof_covariate`, which also has `replicates`; the
#'   bandwidths `bw`, `bwref`, `varcov` and `pilot`; the `fit`; `bias_ratio`, the
#'   squared smoothing bias over the variance term of \eqn{T}; the `dispersion`;
#'   and the fitted `clusters`. With `clusters = "any"` it has the `reach` used and `by_reach`,
#'   a data frame of `reach` and `p.value`. Algorithm 2 adds `first_p_value` and `second_p_values`.
#'   A test that allows for any clusters has a `verdict`, and the shares `explained`; see
#'   [explained_share()]. See [plot.gof_covariate()] and [envelope.gof_covariate()].
#' @references
#' Borrajo, M. I., González-Manteiga, W. and Martínez-Miranda, M. D. (2024)
#' Goodness-of-fit test for point processes first-order intensity.
#' *Computational Statistics and Data Analysis*. \doi{10.1016/j.csda.2024.107929}
#'
#' Hall, P. (1984) Central limit theorem for integrated square error of
#' multivariate nonparametric density estimators. *Journal of Multivariate
#' Analysis* 14, 1–16.
#'
#' Härdle, W. and Mammen, E. (1993) Comparing nonparametric versus parametric
#' regression fits. *Annals of Statistics* 21, 1926–1947.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' result <- gof_covariate(bei, bei.extra$elev, clusters = "any")
#' result
#' plot(result)
#'
#' # Independent events, and a covariate that is not the whole story
#' X <- rpoispp(function(x, y) 300 * x * (1 + 2 * y))
#' gof_covariate(X, "x", statistic = "matched", method = "conditional")
#' @export
gof_covariate <- function(X, covariate, ...,
                          method = c("bootstrap", "two-stage", "conditional", "asymptotic"),
                          statistic = c("direct", "matched"), nsim = 999, bw = "boot",
                          varcov = "plugin", pilot = NULL, bwref = NULL, reselect = FALSE,
                          weight = NULL, clusters = NULL, dimyx = NULL, window = NULL,
                          reach = NULL, baseline = NULL, crs = NULL, by = NULL, times = NULL) {
  check_dots(...)
  check_given("X", "covariate")
  call <- match.call()
  choices <- covariate_choices(method, statistic, clusters, pilot, reselect)
  check_any_clusters(choices$clusters, reach, names(call), c("varcov", "pilot", "reselect"))
  nsim <- stage_sizes(nsim, choices$method)
  labels <- c(label_of(substitute(X), "X"), label_of(substitute(covariate), "covariate"))
  area <- study_area(window, dimyx, baseline, crs, by, times, choices$clusters)
  kernel <- !is_any_kind(choices$clusters)
  domain <- make_domain(X, required(covariate), area, covariate_name(labels[2]), kernel = kernel)
  warn_if_location(domain)
  if (missing(bw)) bw <- default_selector(domain)
  if (!kernel) {
    fit <- if (kernel_takes(domain)) {
      planned_fit(domain, response_smoothing(domain, bw, bwref), "reweight", labels)
    } else {
      plain_fit(domain)
    }
    fields <- covariate_fields(with_clusters(fit, choices$clusters, reach), labels)
    test <- sufficiency_test(fields, reach, nsim, weight, "a covariate model", "gof_covariate")
    return(with_calls(concluded(test, domain, "gof_covariate", call, !is.null(reach)), call))
  }
  choices <- fitting_choices(choices, domain)
  if (needs_relabelling(domain) && choices$method != "conditional") {
    tell_user("With controls and several patterns the test is the conditional one.")
    choices$method <- "conditional"
    nsim <- nsim[1]
  }
  bandwidths <- test_bandwidths(domain, choices, bw, varcov, pilot, bwref, reselect)
  result <- covariate_distance_test(domain, bandwidths, choices, weight, nsim, labels)
  needless <- c("method", "statistic", "varcov", "pilot", "reselect", if (length(nsim) > 1) "nsim")
  result <- with_dispersion(
    with_worst_pattern(result), fit_dispersion(result$fit),
    if (is.null(clusters)) {
      clusters_step("gof_covariate", call, needless, replicate_arguments(domain))
    }
  )
  with_calls(result, call)
}

# The calls by which update() makes the test, and its kernel fit, again.
with_calls <- function(test, call) {
  own <- if (is_any_kind(test$choices$clusters)) call else call[names(call) != "clusters"]
  test$fit <- with_call(test$fit, own[names(own) != "method"], "intensity_covariate")
  with_call(test, call)
}

stage_sizes <- function(nsim, method) {
  check_replicates(nsim, lengths = if (method == "two-stage") 1:2 else 1)
  if (method != "two-stage") {
    return(nsim)
  }
  nsim <- rep_len(as.numeric(nsim), 2)
  check_limit(prod(nsim), "two_stage", "nsim", "replicates over both stages", "Use fewer.")
  nsim
}

# An argument that the chosen calibration would ignore is an error.
check_calibration <- function(method, pilot, reselect, clusters) {
  check_flag(reselect, "reselect")
  unused <- c(
    pilot = !is.null(pilot) && method %in% c("conditional", "asymptotic"),
    reselect = reselect && method == "asymptotic",
    clusters = !is.null(clusters) && method != "bootstrap"
  )
  check_unused(unused, "to method {.val {method}}")
  if (is.list(pilot) && (method != "two-stage" || length(pilot) != 2)) {
    stop_input("pilot", "can be a list only of two bandwidths, for `method = \"two-stage\"`.")
  }
}

reselection <- function(bw, varcov, bwref, domain) {
  selects <- is.character(bw) && length(domain$table$continuous) > 0
  if (!selects && !is.character(varcov)) {
    stop_input("reselect", "needs `bw` or `varcov` to be the name of a selector.")
  }
  list(
    selector = if (selects) choose_one(bw, "bw", selectors),
    bwref = is.null(bwref), varcov = is.character(varcov)
  )
}

# The smoothing of each stage's pilot.
pilot_models <- function(pilot, model, reference, domain, choices) {
  stage <- function(bw) {
    smoothing(
      if (is.null(bw)) default_pilot(model, domain, choices) else
        covariate_variance(bw, domain, "pilot"),
      reference
    )
  }
  rep_len(lapply(if (is.list(pilot)) pilot else list(pilot), stage), 2)
}

# A pilot as smooth as the fit flattens a strong effect, and the test then rejects too often. The
# matched statistic sees any detail that the pilot smooths away, so it needs the narrowest.
# Clusters make a narrow pilot too rough.
default_pilot <- function(model, domain, choices) {
  if (!is.null(choices$clusters) || length(domain$table$continuous) == 0) {
    return(model$bw)
  }
  model$bw * c(direct = 0.5, matched = 0.4)[[choices$statistic]]^2
}

covariate_method <- function(choices, weight) {
  calibration <- c(
    bootstrap = "smooth bootstrap, Algorithm 1", `two-stage` = "two-stage bootstrap, Algorithm 2",
    conditional = "conditional simulation", asymptotic = "asymptotic normal limit"
  )[[choices$method]]
  paste0(
    "Goodness-of-fit test of a covariate model (", if (!is.null(weight)) "weighted ",
    choices$statistic, " statistic; ", calibration,
    if (!is.null(choices$clusters)) paste0("; ", choices$clusters, " clusters"), ")"
  )
}

test_bandwidths <- function(domain, choices, bw, varcov, pilot, bwref, reselect) {
  again <- if (reselect) reselection(bw, varcov, bwref, domain)
  varcov <- spatial_variance(varcov, domain)
  reference <- reference_variance(bwref, domain)
  model <- smoothing(covariate_variance(bw, domain, "bw"), reference)
  pilots <- pilot_models(pilot, model, reference, domain, choices)
  list(model = model, varcov = varcov, pilots = pilots, reselect = again)
}

covariate_distance_test <- function(domain, bandwidths, choices, weight, nsim, labels) {
  model <- bandwidths$model
  domain <- balanced(domain, model$bw)
  pilots <- lapply(bandwidths$pilots, function(pilot) if (!identical(pilot, model)) pilot)
  clusters <- fit_clusters(choices$clusters, domain, model, bandwidths$varcov)
  limit <- choices$method == "asymptotic"
  choices <- c(choices, list(pilot = pilots[[1]], seed = if (limit) 0 else draw_seed()))
  calibration <- switch(choices$method,
    asymptotic = variant("asymptotic"),
    `two-stage` = variant("two-stage", pilots = pilots, seed = choices$seed),
    first_stage(choices, clusters)
  )
  request <- distance_request(
    domain, variant("kernel", smoothing = model), bandwidths$varcov, choices$statistic, weight,
    calibration, bandwidths$reselect
  )
  outcome <- if (limit) normal_distance(request) else simulated_distance(request, nsim)
  used <- if (choices$method %in% c("bootstrap", "two-stage")) {
    lapply(unique(bandwidths$pilots), function(pilot) user_bandwidth(pilot$bw, domain))
  }
  fit <- planned_fit(domain, model, "reweight", labels)
  fit <- if (has_controls(domain)) completed(fit) else with_intensity(fit, outcome$fit$intensity)
  fields <- list(
    method = covariate_method(choices, weight), varcov = bandwidths$varcov,
    pilot = if (length(used) == 1) used[[1]] else used, clusters = clusters
  )
  new_distance_test(outcome, c(fields, covariate_fields(fit, labels)), choices, "gof_covariate")
}

covariate_choices <- function(method, statistic, clusters, pilot, reselect) {
  defaults <- lapply(formals(gof_covariate)[c("method", "statistic")], eval)
  method <- choose_one(method, "method", defaults$method)
  statistic <- choose_one(statistic, "statistic", defaults$statistic)
  kinds <- c("any", "within", cluster_families)
  if (!is.null(clusters)) clusters <- choose_one(clusters, "clusters", kinds)
  check_calibration(method, pilot, reselect, clusters)
  list(method = method, statistic = statistic, clusters = clusters)
}

covariate_fields <- function(fit, labels) {
  list(
    alternative = "the intensity is not a function of the covariates alone",
    data.name = paste(labels, collapse = " and "), bw = fit$bw, bwref = fit$bwref, fit = fit
  )
}
