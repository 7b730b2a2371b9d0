# The test of a spatial estimate against a model, shared by gof_covariate() and gof_model().
# Its `outcome` has the observed statistic, the `fit` from Rust and the calibration.

# Above this bias ratio the direct test's level is nearly always under half, or over
# twice, the nominal one; below it, never. See inst/studies/level.R.
blind_ratio <- 1

start_distance <- function(request) {
  c(rust(rs_distance_test, request), list(area = pixel_area(request$domain$grid)))
}

normal_distance <- function(request) {
  outcome <- start_distance(request)
  mean <- outcome$fit$noise + if (request$statistic == "matched") 0 else outcome$fit$bias
  sd <- max(sqrt(outcome$fit$variance), .Machine$double.xmin)
  outcome$p.value <- stats::pnorm(outcome$observed, mean, sd, lower.tail = FALSE)
  outcome$parameter <- c(z = (outcome$observed - mean) / sd)
  outcome$extra <- list(moments = c(mean = mean, sd = sd) / outcome$area)
  outcome
}

simulated_distance <- function(request, nsim) {
  outcome <- start_distance(request)
  on.exit(release_job(outcome$job))
  here <- length(nsim) == 2 && !uses_workers()
  advance <- progress(nsim[1] + if (here) prod(nsim) else 0)
  runner <- batch_runner(outcome$job, advance)
  outcome <- calibrated(outcome, runner(nsim[1]))
  if (length(nsim) == 1) {
    return(outcome)
  }
  second <- if (here) {
    second_p_values(seq_len(nsim[1]), runner, outcome$replicates, nsim[2])
  } else {
    unlist(across_workers(
      nsim[1], second_stage_chunk,
      request = request, first = outcome$replicates, nsim = nsim[2]
    ))
  }
  outcome$extra <- list(first_p_value = outcome$p.value, second_p_values = second)
  outcome$p.value <- upper_p_value(-outcome$p.value, -second)
  outcome$parameter <- c(nsim = nsim[1], nsim2 = nsim[2])
  outcome
}

calibrated <- function(outcome, replicates) {
  outcome$replicates <- replicates
  outcome$p.value <- upper_p_value(outcome$observed, replicates)
  outcome$parameter <- c(nsim = length(replicates))
  outcome
}

second_p_values <- function(parents, runner, first, nsim) {
  vapply(parents, function(i) upper_p_value(first[i], runner(nsim, i - 1)), numeric(1))
}

# A worker prepares its own copy of the job, since pointers do not travel.
second_stage_chunk <- function(parents, request, first, nsim) {
  job <- rust(rs_distance_test, request)$job
  on.exit(release_job(job))
  second_p_values(parents, batch_runner(job, identity), first, nsim)
}

# The fields that every simulated distance has, with pixels turned into the data's units.
distance_fields <- function(outcome) {
  list(
    statistic = c(T = outcome$observed / outcome$area), parameter = outcome$parameter,
    p.value = outcome$p.value, replicates = as.numeric(outcome$replicates) / outcome$area
  )
}

# `choices` lets residuals() draw the same replicates again.
new_distance_test <- function(outcome, fields, choices, class) {
  ratio <- if (outcome$fit$noise > 0) outcome$fit$bias / outcome$fit$noise else Inf
  blind <- choices$statistic == "direct" && ratio > blind_ratio
  note <- paste0(
    "the fitted intensity has finer detail than the spatial bandwidth, so T is mostly ",
    "smoothing bias. A large p-value means little here, and the test may not hold its level. ",
    "Use statistic = \"matched\"",
    if (class == "gof_covariate" && is.null(fields$clusters)) " with method = \"conditional\"", "."
  )
  fields <- c(
    distance_fields(outcome), fields, outcome$extra, list(bias_ratio = ratio, choices = choices)
  )
  new_test(fields, class, if (blind) note)
}

integral_weights <- function(weight, grid) {
  if (is.null(weight)) {
    return(NULL)
  }
  values <- if (inherits(weight, c("owin", "sf", "sfc", "bbox", "SpatVector"))) {
    grid$pixels %in% pixels_in(grid, read_window(weight, grid$crs, "weight"))
  } else {
    layers <- read_covariates(weight, "weight")
    if (length(layers) > 1) stop_input("weight", "must have one layer.")
    if (spatstat.geom::is.im(layers[[1]])) {
      check_same_crs(crs_of(layers[[1]]), grid$crs, layers[[1]], "weight", "the covariate")
    }
    layer_values(layers[[1]], grid, "weight")
  }
  if (is.factor(values)) {
    if (anyNA(as.logical(levels(values)))) stop_input("weight", "must be numeric or logical.")
    values <- as.logical(values)
  }
  values <- replace(as.numeric(values), is.na(values), 0)
  if (min(values) < 0 || max(values) > 1e15 || max(values) < 1e-15) {
    stop_input("weight", "must be finite, never negative, and positive somewhere in the window.")
  }
  values
}

distance_request <- function(domain, model, varcov, statistic, weight, calibration,
                             reselect = NULL) {
  list(
    domain = domain_part(domain), model = model, varcov = in_pixels(varcov, domain$grid),
    statistic = statistic, weight = integral_weights(weight, domain$grid), reselect = reselect,
    calibration = calibration
  )
}

# How a test's replicates are drawn; for Algorithm 2, those of its first stage. `choices` has the
# `method`, the `pilot`'s bandwidths unless they are the fit's, the family of `clusters` and the
# `seed`. `parameters` are those of the clusters.
first_stage <- function(choices, parameters) {
  switch(choices$method,
    spatstat = variant("none"),
    conditional = variant("conditional", seed = choices$seed),
    variant(
      "bootstrap",
      pilot = choices$pilot, process = process_part(choices$clusters, parameters),
      seed = choices$seed
    )
  )
}

# The map of a test's residuals at the sites, and the maxima of its replicates.
distance_map <- function(test, nsim) {
  domain <- test$fit$domain
  prepared <- rust(rs_residuals, list(
    domain = domain_part(domain), model = model_part(test$fit),
    varcov = in_pixels(test$varcov, domain$grid),
    calibration = first_stage(test$choices, test[["clusters"]])
  ))
  list(image = prepared$image, maxima = test[["maxima"]] %||% run_job(prepared$job, nsim))
}
