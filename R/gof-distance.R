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

# The same for a statistic that has no units. With no `job`, every replicate is zero.
simulated_fields <- function(observed, job, nsim) {
  replicates <- if (is.null(job)) numeric(nsim) else run_job(job, nsim)
  distance_fields(calibrated(list(observed = observed, area = 1), replicates))
}

# `choices` lets residuals() draw the same replicates again.
new_distance_test <- function(outcome, fields, choices, class) {
  ratio <- if (outcome$fit$noise > 0) outcome$fit$bias / outcome$fit$noise else Inf
  blind <- choices$statistic == "direct" && ratio > blind_ratio
  conditional <- class == "gof_covariate" && is.null(fields$clusters)
  fields <- c(
    distance_fields(outcome), fields, outcome$extra, list(bias_ratio = ratio, choices = choices)
  )
  new_test(fields, class, if (blind) bias_caution(conditional))
}

bias_caution <- function(conditional) {
  remedy <- paste0("statistic = \"matched\"", if (conditional) " with method = \"conditional\"")
  note <- paste0(
    "the fitted intensity has finer detail than the spatial bandwidth, so T is mostly smoothing ",
    "bias. A large p-value means little here, and the test may not hold its level. Use ", remedy,
    "."
  )
  brief <- "T is mostly smoothing bias, as the fit has finer detail than the spatial bandwidth"
  new_caution(brief, note, new_step(paste("use", remedy)))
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

# Controls are points, which only the matched statistic can set against a smooth map.
fitting_choices <- function(choices, domain) {
  if (!is.null(choices$clusters) && (has_controls(domain) || has_blocks(domain))) {
    stop_input(
      "clusters", "cannot be a fitted family with controls or with several patterns.",
      "Use `clusters = \"any\"`.", refusal = "family"
    )
  }
  if (has_controls(domain)) choices$statistic <- "matched"
  choices
}

# A kernel fit on the pool gives all patterns one chance of a case, up to a factor. That is wrong if
# they have different numbers of controls to a case, and only the conditional test does without it.
needs_relabelling <- function(domain) has_controls(domain) && has_blocks(domain)

# A test's residuals at the sites, and the maxima of `nsim` of its replicates.
residual_map <- function(test, nsim) {
  fit <- test$fit
  if (test$choices$method == "recurrence") {
    return(recurrence_map(fit, test$choices$seed, nsim))
  }
  if (test$choices$method == "far pairs") {
    return(far_pairs_map(fit$domain, hypothesis_part(fit), test$reach, test$choices$seed, nsim))
  }
  prepared <- rust(rs_residuals, list(
    domain = domain_part(fit$domain), model = model_part(fit),
    varcov = in_pixels(test$varcov, fit$domain$grid),
    calibration = if (nsim > 0) first_stage(test$choices, test[["clusters"]]) else variant("none")
  ))
  list(image = prepared$image, maxima = test[["maxima"]] %||% run_job(prepared$job, nsim))
}

with_worst_pattern <- function(test) {
  domain <- test$fit$domain
  if (has_blocks(domain)) {
    test$by_pattern <- pattern_peaks(domain, residual_map(test, 0)$image)
  }
  test
}

# Each pattern's residual that is furthest from zero, and where it is.
pattern_peaks <- function(domain, residuals) {
  peak <- function(block, sites) {
    site <- which.max(abs(residuals[sites]))
    c(residual = residuals[sites[site]], unlist(site_centres(block, site)))
  }
  peaks <- t(mapply(peak, domain$grid$blocks, block_sites(domain$grid)))
  data.frame(pattern = rownames(peaks), events = pattern_sizes(domain), peaks, row.names = NULL)
}
