# Reads the intensity of a model fitted by spatstat.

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

# The model on the domain's sites: a log-linear `trend` that Rust can refit, or else its values.
model_fit <- function(trend, domain) {
  fit <- list(domain = domain[c("grid", "events")])
  if (spatstat.model::is.poisson.ppm(trend) && !isTRUE(trend$use.gam)) {
    fit$trend <- loglinear_model(trend, domain)
    c(fit, list(per_pixel = exp(fit$trend$offset)))
  } else {
    c(fit, list(per_pixel = given_intensity(trend, domain)))
  }
}

given_intensity <- function(trend, domain, count = length(domain$events$sites)) {
  values <- trend_at_sites(trend, domain$grid)
  values * count / sum(values)
}
