# The models of several types are stored without their maps. These make one of them whole.

# One type's events. With shared effort its controls are the records of all the other types, whose
# smoothed density is needed only for maps.
type_domain <- function(common, name, smooth = TRUE) {
  own <- common$types == name
  domain <- some_events(common$domain, own)
  domain$given <- NULL
  if (!common$shared) {
    return(domain)
  }
  controls <- some_events(common$domain, !own)$events
  domain$baseline <- new_baseline(NULL, controls)
  if (smooth) domain$baseline$values <- block_densities(domain, controls)
  domain
}

# The smoothed density of some points in each block of a domain.
block_densities <- function(domain, points) {
  if (!has_blocks(domain)) {
    return(smoothed_density(points, domain$grid))
  }
  domain[c("events", "baseline")] <- list(points, new_baseline())
  own <- function(k) {
    block <- block_alone(domain, k)
    smoothed_density(block$events, block$grid)
  }
  unlist(lapply(seq_along(points$ends), own))
}

# One type's model, as intensity_model() gives any other.
with_maps <- function(model) {
  common <- model$common
  model$axes <- Map(c, model$axes, common[[model$waves]])
  own <- common$types == model$type
  model[c("common", "waves")] <- NULL
  model$domain <- type_domain(common, model$type)
  model$X <- if (has_blocks(model$domain)) {
    rows <- lapply(group_rows(common$domain$events), function(rows) own[rows])
    spatstat.geom::as.solist(Map(`[`, common$X, rows))
  } else {
    common$X[own]
  }
  model[c("codes", "folds")] <- list(
    matrix(common$sites$codes, ncol = length(model$axes)), common$sites$folds
  )
  model$data.name <- paste(model$type, "and", common$labels[2])
  model$shared_effort <- common$shared
  model$per_pixel <- expected_events(model$domain, model_values(model, model$codes))
  model$held_out <- held_out_rates(model)
  model$data <- model$domain$record
  model
}

held_out_rates <- function(model) {
  rates <- numeric(length(model$folds))
  for (fold in seq_len(ncol(model$basis$fold_coefficients))) {
    model$basis$coefficients <- model$basis$fold_coefficients[, fold]
    model$basis$calibration <- model$basis$fold_calibrations[, fold]
    sites <- model$folds == fold
    if (any(sites)) rates[sites] <- model_values(model, model$codes[sites, , drop = FALSE])
  }
  rates
}
