# Reads a model as a fit on a domain: its intensity `per_pixel` and, for a model from spatstat,
# the log-linear `trend` that is refitted. A fixed map is kept as `map`.

# The ppm that holds the model's trend.
model_trend <- function(model) {
  trend <- spatstat.model::as.ppm(model)
  if (spatstat.geom::is.marked(spatstat.model::data.ppm(trend))) {
    stop_input("model", "is for a marked pattern.", "Fit and test each type alone.")
  }
  if (!is.null(trend$subsetexpr)) {
    stop_input("model", "was fitted with `subset`.", "Fit it to the pattern cut to that region.")
  }
  trend
}

# The pixels are those of the model's rasters, where all its covariates are known.
model_domain <- function(trend, X, area) {
  if (is.data.frame(trend$covariates)) {
    stop_input("model", "has covariates only at its quadrature points.", "Fit it with images.")
  }
  check_unused(c(crs = !is.null(area$crs)), "to a model, which was fitted in its own")
  used <- as.list(trend$covariates)[intersect(
    all.vars(stats::formula(trend)), names(trend$covariates)
  )]
  maps <- Filter(function(covariate) inherits(covariate, c("im", "tess")), used)
  # The model has already taken these numbers as they are.
  layers <- lapply(maps, function(map) {
    structure(if (inherits(map, "tess")) function_layer(map) else map, period = NA, declared = TRUE)
  })
  # A function on a network may tell apart the lines in one pixel.
  area$cut <- if (any(vapply(used, inherits, NA, "linfun"))) TRUE
  recorded(pooled_domain(list(read_points(X, "model")), layers, area, "model"))
}

stop_not_finite <- function() {
  stop_input("model", "has a missing or infinite intensity in part of the window.")
}

# The fitted log intensity is the offset, so the coefficients start at zero.
loglinear_model <- function(trend, domain) {
  at <- function(trend) {
    blaming(
      "model", "has terms that cannot be evaluated at the pixels", linear_predictor(trend, domain)
    )
  }
  fitted <- at(trend)
  if (anyNA(fitted$eta) || any(fitted$eta == Inf) || all(fitted$eta == -Inf)) stop_not_finite()
  # Each irregular parameter of an ippm adds the slope of the log intensity along it.
  slope <- function(name, k) {
    step <- 1e-6 * max(abs(trend$covfunargs[[name]][k]), 1e-3)
    trend$covfunargs[[name]][k] <- trend$covfunargs[[name]][k] + step
    change <- (at(trend)$eta - fitted$eta) / step
    replace(change, !is.finite(change), 0)
  }
  free <- lengths(trend$covfunargs[attr(trend$covfunargs, "free")])
  design <- do.call(
    cbind, c(list(fitted$design), Map(slope, rep(names(free), free), sequence(free)))
  )
  list(
    offset = pmax(fitted$eta + log(pixel_measure(domain$grid)), -700), design = orthonormal(design)
  )
}

# The variables of a model's formula, at the sites.
model_variables <- function(trend, domain) {
  centres <- site_centres(domain$grid)
  value <- function(covariate, name) {
    if (inherits(covariate, "linfun")) covariate <- local_layer(covariate)
    if (is.function(covariate)) {
      arguments <- trend$covfunargs[intersect(names(trend$covfunargs), names(formals(covariate)))]
      do.call(covariate, c(unname(centres), arguments))
    } else if (is.atomic(covariate)) {
      covariate
    } else if (inherits(covariate, "owin")) {
      seq_along(centres$x) %in% sites_in(domain$grid, covariate, NULL, "model")
    } else if (identical(covariate$type, "logical")) {
      domain$columns[[name]] == "TRUE"
    } else {
      domain$columns[[name]]
    }
  }
  used <- setdiff(intersect(all.vars(stats::formula(trend)), names(trend$covariates)), c("x", "y"))
  # The trend is what is left with no interaction. The logistic method has the dummy points'
  # intensity in its offset.
  interaction <- lapply(stats::setNames(nm = trend$internal$Vnames), function(name) 0)
  variables <- c(
    centres, Map(value, as.list(trend$covariates)[used], used), interaction, .logi.B = 1
  )
  data.frame(variables, check.names = FALSE)
}

# The covariates in a model's formula, as check_chance() takes them, and the sum of its offsets.
formula_layers <- function(trend, domain) {
  variables <- model_variables(trend, domain)
  terms <- stats::terms(stats::formula(trend), data = variables)
  parts <- as.list(attr(terms, "variables"))[-1]
  is_offset <- seq_along(parts) %in% attr(terms, "offset")
  used <- variables[intersect(unlist(lapply(parts[!is_offset], all.vars)), names(variables))]
  offsets <- lapply(parts[is_offset], function(part) eval(part[[2]], variables, environment(terms)))
  list(
    layers = lapply(used, function(z) if (is.numeric(z)) as.numeric(z) else factor(z)),
    model_offset = Reduce(`+`, offsets, 0)
  )
}

read_model <- function(model, X, area) {
  fitted <- spatstat_model(model)
  if (is.null(X) && is.null(fitted)) stop_not_fitted(model)
  if (!is.null(X)) {
    if (is.null(fitted)) return(map_fit(model, X, area))
    return(map_fit(predicted_map(model, X, area), X, area, TRUE))
  }
  if (area$within) {
    stop_input(
      "X", "is missing.", "`clusters = \"within\"` needs the patterns.", refusal = "few_patterns"
    )
  }
  trend <- model_trend(fitted)
  domain <- model_domain(trend, model_events(model), area)
  fit <- list(X = domain$X, domain = stored_domain(domain), trend = loglinear_model(trend, domain))
  with_baseline(c(fit, formula_layers(trend, domain)))
}

stop_not_fitted <- function(model) {
  if (is_raster(model) || is.function(model) || is.character(model)) {
    stop_input("X", "is missing.", "A map needs the events, as in `gof_model(map, X = events)`.")
  }
  stop_input("model", "must be a fitted ppm or kppm, or a map, not {.cls {class(model)}}.")
}

spatstat_model <- function(model) {
  if (inherits(model, c("profilepl", "lppm"))) {
    model$fit
  } else {
    if (inherits(model, c("ppm", "kppm"))) model
  }
}

model_events <- function(model) {
  if (inherits(model, "lppm")) {
    model$X
  } else {
    spatstat.model::data.ppm(model_trend(spatstat_model(model)))
  }
}

predicted_map <- function(model, X, area) {
  trend <- model_trend(spatstat_model(model))
  several <- is_collection(X) || !is.null(area$by) || area$within
  if (several || inherits(model, "lppm")) X <- model_events(model)
  if (several) area$baseline <- NULL
  domain <- suppressWarnings(suppressMessages(model_domain(trend, X, area)))
  grid_image(domain$grid, exp(loglinear_model(trend, domain)$offset))
}

# Several patterns may each have their own map.
map_domain <- function(map, X, area) {
  layer <- function(map) {
    structure(one_layer(map, "model", predicted_field(map, "model")), period = NA)
  }
  map <- with_series(opened_leaves(map, "model"), "model")
  if (inherits(map, "per_pattern")) {
    map[] <- lapply(map, layer)
  } else if (length(time_axes(map)) != 1) {
    map <- layer(map)
  }
  read_domain(X, list(model = map), area)
}

# MaxEnt's cloglog and logistic maps level off below one. Warns if a map lies in such a range, and
# the events follow it clearly better once that is undone.
looks_like_probability <- function(values, domain) {
  top <- c(1, 100, 1000)
  top <- top[max(values) <= top & max(values) > top / 2][1]
  # A map that adds up to the events is their intensity.
  total <- sum(values * site_unit(domain)) / length(domain$events$sites)
  if (is.na(top) || !any(values > 0 & values < top) || abs(log(total)) < 0.2) {
    return(FALSE)
  }
  chance <- pmin(pmax(values / top, 1e-9), 1 - 1e-6)
  likelihood <- function(rate) {
    intensity <- site_intensity(domain, rate)
    sum(log((intensity / site_shares(domain$grid))[domain$events$sites] / sum(intensity)))
  }
  undone <- max(likelihood(-log1p(-chance)), likelihood(chance / (1 - chance)))
  if (undone > likelihood(chance) + 4) {
    warn_user(
      "`model` looks like a probability of presence, which levels off and so is no intensity.",
      paste(
        "Give MaxEnt's raw output; or `-log(1 - p)` for a cloglog map, `p / (1 - p)` for a",
        "logistic one."
      )
    )
  }
  undone > likelihood(chance) + 4
}

# A kernel estimate, which has its `varcov`, is known to be an `intensity`.
map_fit <- function(map, X, area, intensity = !is.null(attr(map, "varcov"))) {
  domain <- map_domain(map, X, area)
  values <- as_amounts(domain$columns[[1]], "model")
  if (min(values) < 0) {
    stop_input(
      "model", "has negative values, down to {signif(min(values), 4)}, so it is no intensity.",
      "If it is on the log scale, as a linear predictor is, give `exp()` of it."
    )
  }
  if (!is.finite(sum(values)) || max(values) == 0) stop_not_finite()
  probability <- !intensity && looks_like_probability(values, domain)
  impossible <- sum(values[domain$events$sites] == 0)
  if (impossible > 0) {
    warn_user("The map is zero at {impossible} event{?s}, which counts against it.")
  }
  offset <- log(pmax(values / mean(values), 1e-9))
  fit <- with_baseline(list(
    X = domain$X, domain = stored_domain(domain), map = values, study = domain$study,
    probability = probability, trend = list(offset = offset, design = matrix(1, length(values)))
  ))
  # Scaling to the events is all the fitting there is, unless they are a share of a pool.
  if (!has_controls(domain)) fit$trend <- NULL
  fit
}

# Multiplies a trend by the baseline.
with_baseline <- function(fit) {
  domain <- fit$domain
  exposed <- replace(fit$trend, "offset", list(fit$trend$offset + log(site_exposure(domain))))
  trend <- on_baseline(domain, flat = exposed, map = exposed, controls = on_pool(fit$trend, domain))
  fit$odds <- trend$odds
  trend$odds <- NULL
  trend$offset <- pmax(trend$offset, -700)
  intensity <- exp(trend$offset)
  scale <- length(domain$events$sites) / sum(intensity)
  if (has_baseline(domain)) trend$offset <- trend$offset + log(scale)
  fit$trend <- trend
  c(fit, list(per_pixel = with_totals(domain, intensity)))
}

# Among cases and controls a trend gives the odds of a case. The log of the chance is expanded about
# its fit, whose `odds` at every site are kept for maps.
on_pool <- function(trend, domain) {
  pool <- pool_counts(domain)
  design <- orthonormal(cbind(1, trend$design))
  offset <- trend$offset - max(trend$offset[pool > 0])
  chance <- case_chances(domain, exp(offset), design)
  list(
    offset = log(pool * chance), design = orthonormal(design * (1 - chance) * (pool > 0)),
    odds = exp(pmin(offset + fitted_terms(stats::qlogis(chance) - offset, design, domain), 300))
  )
}

# The sum of the `columns` that gives these `values` where they are finite, but for a constant in
# each block.
fitted_terms <- function(values, columns, domain) {
  known <- which(abs(values) < 30)
  blocks <- factor(site_blocks(domain$grid)[known])
  centred <- function(x) x - (rowsum(x, blocks) / tabulate(blocks))[blocks, , drop = FALSE]
  slopes <- centred(columns[known, , drop = FALSE])
  varies <- colSums(slopes^2) > 1e-12 * length(known)
  if (!any(varies)) {
    return(0)
  }
  beta <- qr.coef(qr(slopes[, varies, drop = FALSE]), centred(cbind(values[known])))
  c(columns[, varies, drop = FALSE] %*% replace(beta, is.na(beta), 0))
}

# Orthonormal columns make the refits stable, and drop aliased terms.
orthonormal <- function(design) {
  decomposition <- qr(design)
  qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE] * sqrt(nrow(design))
}

# The log trend `eta` at the sites, and the columns along which it was fitted.
linear_predictor <- function(trend, domain) {
  fitted <- spatstat.model::getglmfit(trend)
  variables <- model_variables(trend, domain)
  if (inherits(fitted, "gam")) {
    return(smooth_predictor(fitted, variables))
  }
  terms <- stats::delete.response(stats::terms(fitted$terms %||% fitted$formula %||% ~1))
  # Splines warn about pixels beyond the quadrature's range, which is harmless.
  frame <- suppressWarnings(stats::model.frame(terms, variables, na.action = stats::na.fail))
  design <- stats::model.matrix(terms, known_levels(frame, fitted$xlevels), fitted$contrasts)
  beta <- stats::coef(trend)
  if (!is.null(fitted)) beta <- beta[colnames(design)]
  eta <- c(design %*% replace(beta, is.na(beta), 0)) + (stats::model.offset(frame) %||% 0)
  list(eta = eta, design = design)
}

# The directions that a penalty leaves mostly free stand for the smooth terms.
smooth_predictor <- function(fitted, variables) {
  need_package("mgcv", "model")
  variables <- known_levels(variables, fitted$xlevels)
  design <- mgcv::predict.gam(fitted, variables, type = "lpmatrix")
  information <- crossprod(fitted$R)
  root <- eigen(fitted$Vp / fitted$sig2, symmetric = TRUE)
  root <- root$vectors %*% diag(sqrt(pmax(root$values, 0)), ncol(design))
  freedom <- eigen(t(root) %*% information %*% root, symmetric = TRUE)
  kept <- freedom$vectors[, seq_len(max(round(sum(freedom$values)), 1)), drop = FALSE]
  list(eta = c(mgcv::predict.gam(fitted, variables)), design = cbind(1, design %*% root %*% kept))
}

# A class too small to hold a quadrature point has no coefficient, and joins the first.
known_levels <- function(frame, levels) {
  for (name in intersect(names(levels), names(frame))) {
    values <- factor(frame[[name]], levels[[name]], ordered = is.ordered(frame[[name]]))
    if (mean(is.na(values)) > 0.02) {
      stop_input(
        "model",
        "has no coefficient for {.val {unique(as.character(frame[[name]][is.na(values)]))}}.",
        "Merge rare classes, or fit with more quadrature points (`nd`). Give `cut()` fixed breaks."
      )
    }
    frame[[name]] <- replace(values, is.na(values), levels[[name]][1])
  }
  frame
}
