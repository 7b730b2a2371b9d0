# The test of a spatial estimate against a model, shared by gof_covariate() and
# gof_model(). A `run` has the statistic, its calibration and the `fit` from Rust.

# Above this bias ratio the direct test's level is nearly always under half, or over
# twice, the nominal one; below it, never. See inst/studies/level.R.
blind_ratio <- 1

start_distance <- function(spec) {
  run <- rust(rs_distance_test, spec)
  run$area <- pixel_area(spec$grid)
  run
}

normal_distance <- function(spec) {
  spec$null <- NULL
  run <- start_distance(c(spec, asymptotic = TRUE))
  mean <- run$fit$noise + if (spec$matched) 0 else run$fit$bias
  sd <- max(sqrt(run$fit$variance), .Machine$double.xmin)
  run$p.value <- stats::pnorm(run$observed, mean, sd, lower.tail = FALSE)
  run$parameter <- c(z = (run$observed - mean) / sd)
  run$extra <- list(moments = c(mean = mean, sd = sd) / run$area)
  run
}

simulated_distance <- function(spec, nsim) {
  run <- start_distance(spec)
  on.exit(release_job(run$job))
  here <- length(nsim) == 2 && !uses_workers()
  advance <- progress(nsim[1] + if (here) prod(nsim) else 0)
  runner <- batch_runner(run$job, advance)
  run <- calibrated(run, runner(nsim[1]))
  if (length(nsim) == 1) {
    return(run)
  }
  second <- if (here) {
    second_p_values(seq_len(nsim[1]), runner, run$replicates, nsim[2])
  } else {
    unlist(across_workers(
      nsim[1], second_stage_chunk,
      spec = spec, first = run$replicates, nsim = nsim[2]
    ))
  }
  run$extra <- list(first_p_value = run$p.value, second_p_values = second)
  run$p.value <- upper_p_value(-run$p.value, -second)
  run$parameter <- c(nsim = nsim[1], nsim2 = nsim[2])
  run
}

calibrated <- function(run, replicates) {
  run$replicates <- replicates
  run$p.value <- upper_p_value(run$observed, replicates)
  run$parameter <- c(nsim = length(replicates))
  run
}

second_p_values <- function(parents, runner, first, nsim) {
  vapply(parents, function(i) upper_p_value(first[i], runner(nsim, i - 1)), numeric(1))
}

# A worker prepares its own copy of the job, since pointers do not travel.
second_stage_chunk <- function(parents, spec, first, nsim) {
  job <- rust(rs_distance_test, spec)$job
  on.exit(release_job(job))
  second_p_values(parents, batch_runner(job, identity), first, nsim)
}

# The fields that every simulated distance has, with pixels turned into the data's units.
distance_fields <- function(run) {
  list(
    statistic = c(T = run$observed / run$area), parameter = run$parameter, p.value = run$p.value,
    replicates = as.numeric(run$replicates) / run$area
  )
}

# `settings` lets residuals() draw the same replicates again.
new_distance_test <- function(run, fields, settings, class) {
  ratio <- if (run$fit$noise > 0) run$fit$bias / run$fit$noise else Inf
  blind <- !settings$matched && ratio > blind_ratio
  note <- paste0(
    "the fitted intensity has finer detail than the spatial bandwidth, so T is mostly ",
    "smoothing bias. A large p-value means little here, and the test may not hold its level. ",
    "Use statistic = \"matched\"",
    if (class == "gof_covariate" && is.null(fields$clusters)) " with method = \"conditional\"", "."
  )
  fields <- c(
    distance_fields(run), fields, run$extra, list(bias_ratio = ratio, settings = settings)
  )
  new_test(fields, class, if (blind) note)
}

site_weights <- function(weight, grid) {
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
