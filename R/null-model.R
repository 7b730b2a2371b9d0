# Draws replicates from a model that spatstat fitted.

# Can Rust draw from the model? Otherwise spatstat does. NULL stands for independent events.
is_native <- function(model) {
  exponential <- identical(model$covmodel$model %||% "exponential", "exponential")
  is.null(model) || (inherits(model, "kppm") && model$clusters %in% cluster_families &&
    (model$clusters != "LGCP" || exponential))
}

# A fit to unclustered events has countless parents, or clusters far wider than the window, which
# are slow to draw and change nothing: an event then has under a hundredth of a sibling in reach.
is_unclustered <- function(model, window) {
  if (!inherits(model, "kppm")) {
    return(FALSE)
  }
  r <- sqrt(spatstat.geom::area(window) / pi) * 2^seq(-20, 0, by = 0.25)
  excess <- spatstat.model::pcfmodel(model)(r[-1]) - 1
  isTRUE(sum(excess * diff(r^2)) / max(r^2) * model$X$n < 0.01)
}

# The parameters with which Rust draws a kppm; NULL for independent events.
model_clusters <- function(model, domain) {
  if (is.null(model) || is_unclustered(model, model$X$window)) {
    return(NULL)
  }
  parameters <- checked_clusters(model$clusters, model$clustpar, domain$grid)
  # A cluster wider than the window only scales the whole pattern. It is narrowed, at the same
  # strength, so that few of its points fall outside.
  excess <- parameters[["scale"]] / max(domain$grid$shape * domain$grid$step)
  if (model$clusters != "LGCP" && excess > 1) {
    parameters[c("kappa", "scale")] <- parameters[c("kappa", "scale")] * excess^c(2, -1)
  }
  parameters
}

# A function that draws one pattern from a model that spatstat fitted.
model_simulator <- function(model, window = NULL) {
  if (inherits(model, "ppm")) {
    return(gibbs_simulator(model))
  }
  first <- function(X) if (inherits(X, "ppp")) X else X[[1]]
  if (inherits(model, "dppm")) {
    function() first(simulate(model, 1, W = window))
  } else if (is_unclustered(model, window %||% model$X$window)) {
    function() spatstat.random::rpoispp(model$lambda, win = window %||% model$X$window)
  } else {
    function() first(simulate(model, 1, window = window, verbose = FALSE))
  }
}

# spatstat's half a million steps, mostly shifts, are far more than a small pattern needs to
# forget its start. Births and deaths forget it soonest.
gibbs_simulator <- function(model) {
  if (isTRUE(model$use.gam) || inherits(model$internal$glmfit, "gam")) need_package("mgcv", "model")
  count <- spatstat.model::data.ppm(model)$n
  control <- stats::update(
    spatstat.random::default.rmhcontrol(model),
    nrep = max(3e4, 300 * count), p = 0.2, q = 0.5
  )
  process <- spatstat.random::rmhmodel(model, verbose = FALSE, control = control)
  start <- spatstat.random::rmhstart(n.start = count)
  function() spatstat.random::rmh(process, start, control, verbose = FALSE, saveinfo = FALSE)
}

# A function that gives the trend at the sites, fitted to a pattern by pseudolikelihood together
# with the model's interaction. NULL if the trend has nothing to fit but its level.
gibbs_refitter <- function(model, trend, grid) {
  if (ncol(trend$design) == 1) {
    return(NULL)
  }
  dummy <- spatstat.geom::default.dummy(spatstat.model::data.ppm(model))
  function(X) {
    scheme <- spatstat.geom::quadscheme(X, dummy, ntile = attr(dummy, "weight.parameters")$ntile)
    points <- spatstat.geom::union.quad(scheme)
    potential <- as.matrix(spatstat.model::evalInteraction(
      X, points, cbind(seq_len(X$n), seq_len(X$n)), model$interaction, model$correction
    ))
    fixed <- rep_len(model$internal$IsOffset %||% FALSE, ncol(potential))
    sites <- locate(grid, points$x, points$y)$sites
    weights <- scheme$w / pixel_area(grid)
    used <- !is.na(sites) & is.finite(rowSums(potential)) & weights > 0
    if (model$correction == "border") {
      used <- used & spatstat.geom::bdist.points(points) >= model$rbord
    }
    design <- cbind(trend$design[sites, ], potential[, !fixed])[used, , drop = FALSE]
    offset <- (trend$offset[sites] + rowSums(potential[, fixed, drop = FALSE]))[used]
    fit <- fit_columns(which(used) <= X$n, weights[used] * exp(offset), design)
    eta <- trend$offset + c(trend$design %*% fit$coefficients[seq_len(ncol(trend$design))])
    exp(eta - max(eta))
  }
}

# A stationary kppm or dppm fitted to another pattern, with the settings that the model stores.
refit_stationary <- function(model, X) {
  fit <- model$Fit
  settings <- c(
    fit[intersect(c("method", "statistic", "statargs", "rmax", "weightfun"), names(fit))],
    fit$mcfit$ctrl[intersect(c("p", "q", "rmin", "rmax"), names(fit$mcfit$ctrl))],
    list(pspace = fit$pspace.given)
  )
  settings <- settings[lengths(settings) > 0 & !duplicated(names(settings))]
  if (inherits(model, "dppm")) {
    family <- model$fitted
    free <- c(family$intensity, names(fit$mcfit$par %||% fit$clfit$par))
    family$fixedpar[free] <- NULL
    family$freepar <- union(family$freepar, free)
    return(do.call(spatstat.model::dppm, c(list(quote(X), family), settings)))
  }
  shape <- if (model$clusters == "LGCP") {
    list(covmodel = c(list(model = model$covmodel$model), model$covmodel$margs))
  } else {
    model$clustargs
  }
  do.call(spatstat.model::kppm, c(list(quote(X), ~1, model$clusters), settings, shape))
}
