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
#' A `kppm` brings its own cluster parameters. Fitted over long distances, they absorb
#' a wrong trend, and the test has little power. Give `kppm()` an `rmax` below the
#' spatial bandwidth.
#'
#' @inheritParams gof_covariate
#' @param model An unmarked `ppm` or `kppm`.
#' @param nsim An integer: the number of replicates.
#' @return An `htest` of class `gof_model`, which also has `replicates` and
#'   `varcov`. See [plot.gof_model()] for where the model fails.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' gof_model(ppm(bei ~ elev + grad, data = bei.extra), nsim = 99)
#'
#' # The same trend, allowing for clusters
#' gof_model(kppm(bei ~ elev + grad, "Thomas", data = bei.extra), nsim = 99)
#' @export
gof_model <- function(model, ..., nsim = 999, varcov = "plugin",
                      statistic = c("matched", "direct"), weight = NULL, dimyx = NULL) {
  check_dots(...)
  check_given("model")
  check_replicates(nsim)
  matched <- choose_one(statistic, "statistic") == "matched"
  trend <- model_trend(model)
  domain <- model_domain(trend, dimyx)
  varcov <- spatial_variance(varcov, domain)
  loglinear <- spatstat.model::is.poisson.ppm(trend) && !isTRUE(trend$use.gam)
  settings <- list(
    model = if (loglinear) loglinear_model(trend, domain) else given_model(trend, domain),
    varcov = in_pixels(varcov, domain$grid), matched = matched,
    null = if (loglinear) model_null(model, domain$grid), seed = draw_seed()
  )
  spec <- c(domain_spec(domain), settings, list(weights = site_weights(weight, domain$grid)))
  run <- if (is.null(settings$null)) {
    distance_in_r(spec, nsim, model, domain, loglinear)
  } else {
    simulated_distance(spec, nsim)
  }
  fields <- list(
    method = paste0(
      "Goodness-of-fit test of a fitted intensity (", if (matched) "matched" else "direct",
      " statistic; parametric bootstrap)"
    ),
    alternative = "the intensity is not that of the model",
    data.name = label_of(substitute(model), "model"), varcov = varcov,
    fit = list(domain = domain[c("grid", "events")], per_pixel = run$fit$intensity)
  )
  new_distance_test(run, fields, settings, "gof_model")
}

# The ppm that holds the model's trend.
model_trend <- function(model) {
  if (!inherits(model, c("ppm", "kppm"))) {
    stop_input("model", "must be a fitted ppm or kppm, not {.cls {class(model)}}.")
  }
  trend <- spatstat.model::as.ppm(model)
  if (spatstat.geom::is.marked(spatstat.model::data.ppm(trend))) {
    stop_input("model", "is for a marked pattern.", "Fit and test each type alone.")
  }
  if (!is.null(trend$subsetexpr)) {
    stop_input("model", "was fitted with `subset`.", "Fit it to the pattern cut to that region.")
  }
  trend
}

# The pixels are those of the model's rasters, where they are all known.
model_domain <- function(trend, dimyx) {
  if (is.data.frame(trend$covariates)) {
    stop_input("model", "has covariates only at its quadrature points.", "Fit it with images.")
  }
  used <- intersect(all.vars(stats::formula(trend)), names(trend$covariates))
  images <- Filter(spatstat.geom::is.im, as.list(trend$covariates)[used])
  points <- read_points(spatstat.model::data.ppm(trend), "model")
  pooled_domain(list(points), images, NULL, dimyx, "model")
}

trend_at_sites <- function(trend, grid) {
  at <- as.data.frame(site_centres(grid))
  values <- blaming(
    "model", "could not be predicted", predict(trend, locations = at, check = FALSE)
  )
  if (!all(is.finite(values)) || sum(values) <= 0) stop_not_finite()
  as.numeric(values)
}

stop_not_finite <- function() {
  stop_input("model", "has a missing or infinite intensity in part of the window.")
}

given_model <- function(trend, domain, count = length(domain$events$sites)) {
  values <- trend_at_sites(trend, domain$grid)
  list(intensity = values * count / sum(values))
}

# The fitted log intensity is the offset, so the coefficients start at zero.
# Orthonormal columns make the refits stable, and drop aliased terms.
loglinear_model <- function(trend, domain) {
  terms <- stats::delete.response(stats::terms(spatstat.model::getglmfit(trend) %||% ~1))
  offset <- blaming("model", "has terms that cannot be evaluated at the pixels", {
    # Splines warn about pixels beyond the quadrature's range, which is harmless.
    frame <- suppressWarnings(stats::model.frame(
      terms, model_variables(trend, terms, domain),
      na.action = stats::na.fail, xlev = spatstat.model::getglmfit(trend)$xlevels
    ))
    design <- stats::model.matrix(terms, frame, spatstat.model::getglmfit(trend)$contrasts)
    beta <- stats::coef(trend)
    c(design %*% replace(beta, is.na(beta), 0)) + (stats::model.offset(frame) %||% 0)
  })
  if (anyNA(offset) || any(offset == Inf)) stop_not_finite()
  offset <- pmax(offset + log(pixel_area(domain$grid)), -700)
  decomposition <- qr(design)
  basis <- qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
  list(offset = offset, design = basis * sqrt(length(offset)))
}

# The variables of a model's formula, at the sites.
model_variables <- function(trend, terms, domain) {
  centres <- site_centres(domain$grid)
  value <- function(covariate, name) {
    if (is.function(covariate)) {
      arguments <- trend$covfunargs[intersect(names(trend$covfunargs), names(formals(covariate)))]
      do.call(covariate, c(unname(centres), arguments))
    } else if (is.atomic(covariate)) {
      covariate
    } else {
      values <- domain$columns[[name]] %||%
        layer_values(function_layer(covariate, "model", NULL), domain$grid, "model")
      logical <- inherits(covariate, "owin") || identical(covariate$type, "logical")
      if (logical) values %in% c("TRUE", "inside") else values
    }
  }
  used <- setdiff(intersect(all.vars(terms), names(trend$covariates)), c("x", "y"))
  if (length(all.vars(terms)) == 0) {
    return(as.data.frame(centres))
  }
  variables <- Map(value, as.list(trend$covariates)[used], used)
  # The logistic method has the dummy points' intensity in its offset.
  c(centres, variables, list(.logi.B = rep(1, length(centres$x))))
}

# NULL for a process that only spatstat can simulate.
model_null <- function(model, grid) {
  if (!inherits(model, "kppm")) {
    return(list(type = "poisson"))
  }
  exponential <- identical(model$covmodel$model %||% "exponential", "exponential")
  if (model$clusters %in% cluster_families && (model$clusters != "LGCP" || exponential)) {
    cluster_null(model$clusters, model$clustpar, grid)
  }
}

# Simulates with spatstat and, unless the trend is log-linear, refits with it too.
# The residuals' maxima are kept, since the replicates cannot be drawn again.
distance_in_r <- function(spec, nsim, model, domain, loglinear) {
  replicate <- function() {
    X <- blaming("model", "could not be simulated", simulate_model(model))
    spec$events <- events_of(domain, X)
    if (X$n == 0) {
      return(c(0, 0))
    }
    if (!loglinear) spec$model <- given_model(model_trend(refit_model(model, X)), domain, X$n)
    c(rust(rs_distance_test, spec)$observed, max(abs(rust(rs_residuals, spec)$image)))
  }
  draws <- do.call(rbind, run_in_r(nsim, replicate))
  c(calibrated(start_distance(spec), draws[, 1]), list(extra = list(maxima = draws[, 2])))
}

simulate_model <- function(model, window = NULL) {
  X <- if (inherits(model, "ppm")) {
    simulate(model, 1, progress = FALSE, verbose = FALSE)
  } else if (inherits(model, "dppm")) {
    simulate(model, 1, W = window)
  } else {
    simulate(model, 1, window = window, verbose = FALSE)
  }
  if (inherits(X, "ppp")) X else X[[1]]
}

refit_model <- function(model, X, arg = "model") {
  blaming(arg, "could not be refitted to a simulation", stats::update(model, X))
}
