# Null models of the second-order tests. Each has a `name` and `g` at the lags;
# `draw`, which simulates a pattern, unless Rust does or nothing can; and
# `refit`, which gives g for a pattern, if the model was fitted to the data.

second_order_null <- function(null, cloud, lags, method, nsim) {
  if (is.character(null)) {
    choose_one(tolower(null), "null", "poisson")
    poisson_null(cloud, lags)
  } else if (inherits(null, c("kppm", "dppm"))) {
    fitted_null(null, cloud, lags)
  } else if (!is.function(null)) {
    stop_input(
      "null", "must be \"poisson\", a function, a kppm or a dppm, not {.cls {class(null)}}."
    )
  } else if (length(formals(args(null))) == 0) {
    simulated_null(null, cloud, lags, nsim)
  } else if (method == "montecarlo") {
    stop_input(
      "null", "gives only a pair correlation, from which nothing can be simulated.",
      "For Monte Carlo, give a function of no arguments that simulates the model."
    )
  } else {
    list(name = "a given pair correlation", g = correlation_at(null, cloud, lags))
  }
}

poisson_null <- function(cloud, lags) {
  draw <- function() {
    count <- nrow(cloud$points)
    if (!is.null(lags[["lambda"]])) count <- stats::rpois(1, lags$lambda * count)
    spatstat.random::runifpoint(count, cloud$window)
  }
  in_box <- is.null(cloud$geometry$overlap)
  list(name = "a Poisson process", g = rep(1, length(lags$distance)), draw = if (!in_box) draw)
}

correlation_at <- function(pcf, cloud, lags) {
  # Many models are undefined at zero, where the kernel averages over small lags anyway.
  distances <- pmax(lags$distance, 1e-3 * lags$halfwidth) * cloud$spacing
  distinct <- unique(distances)
  g <- blaming("null", "failed when called as function(r)", pcf(distinct))
  if (is_numbers(g) && identical(g, pcf(distinct[length(distinct)]))) g <- rep(g, length(distinct))
  if (!is_numbers(g, length(distinct)) || any(g < -1e-9)) {
    stop_input("null", "must give one finite value, not negative, for each distance.")
  }
  pmax(as.numeric(g), 0)[match(distances, distinct)]
}

fitted_null <- function(model, cloud, lags) {
  if (cloud$dim != 2) stop_input("null", "is a planar model, but `X` is not planar.")
  if (!spatstat.random::is.stationary(model)) stop_input("null", "must be a stationary model.")
  curve <- function(model) correlation_at(spatstat.model::pcfmodel(model), cloud, lags)
  own <- isTRUE(all.equal(in_spacings(cloud_coordinates(model$X), cloud), cloud$points))
  list(
    name = paste("a fitted", class(model)[1]), g = curve(model),
    draw = model_simulator(model, cloud$window),
    refit = if (own) {
      function(X) {
        curve(blaming("null", "could not be refitted to a simulation", refit_stationary(model, X)))
      }
    }
  )
}

# The curve is the mean of simulations that are not used again, so the data and
# the later replicates are exchangeable.
simulated_null <- function(draw, cloud, lags, nsim) {
  total <- new.env()
  total$g <- 0
  run_in_r(nsim, function() {
    points <- simulated_points(blaming("null", "failed to simulate", draw()), cloud)
    estimate <- pair_estimate(cloud, lags, points)
    total$g <- total$g + estimate / squared_intensity(cloud, lags[["lambda"]], nrow(points))
    NULL
  })
  list(name = "a simulated model", g = total$g / nsim, inflation = 1 + 1 / nsim, draw = draw)
}

# The simulated statistics and, where R draws them, the pointwise spread of the estimate.
second_order_replicates <- function(model, cloud, lags, nsim) {
  if (is.null(model$draw)) {
    job <- rust(rs_pair_job, list(
      statistic = error_part(cloud, lags, model), count = nrow(cloud$points), seed = draw_seed()
    ))
    return(list(replicates = checked_replicates(run_job(job, nsim))))
  }
  total <- new.env()
  total$squares <- 0
  replicates <- run_in_r(nsim, function() {
    X <- blaming("null", "failed to simulate", model$draw())
    points <- simulated_points(X, cloud)
    # A pattern too small to fit keeps the data's curve.
    refitted <- !is.null(model$refit) && nrow(points) >= limits$fewest_events
    null <- if (refitted) model$refit(X) else model$g
    statistic <- error_part(cloud, lags, model, null)
    score <- rust(rs_pair_score, list(statistic = statistic, points = points))
    g <- score$estimate / squared_intensity(cloud, lags[["lambda"]], nrow(points))
    total$squares <- total$squares + (g - null)^2
    score$statistic
  })
  list(replicates = checked_replicates(unlist(replicates)), sd = sqrt(total$squares / nsim))
}

checked_replicates <- function(replicates) {
  if (anyNA(replicates)) stop_input("null", "gave simulations whose statistic cannot be computed.")
  replicates
}
