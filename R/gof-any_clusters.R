# The tests that hold under any clustering: of far pairs, and of shifts.

# Rust gives this many replicates of the far pairs for each that it is asked for.
bundle <- 8

# The profile is at these multiples of the reach, with at most this many replicates.
profile_multiples <- 2^(c(0, -5:-1, 1:4) / 2)
profile_replicates <- 199

# With fewer independent patches or events than these, no p-value can be relied on.
fewest <- list(patches = 4, map_patches = 12, events = 20)

# The far-pairs test of a `hypothesis`: fields of the result, with `notes` and the `seed`.
far_pairs_test <- function(domain, hypothesis, reach, nsim, weight = NULL, profile = TRUE) {
  seed <- draw_seed()
  tests <- rust(rs_far_pairs_test, list(
    domain = domain_part(domain), hypothesis = hypothesis,
    weight = integral_weights(weight, domain$grid), reach = reach,
    multiples = if (profile) profile_multiples else 1,
    limits = reach_limits(domain$grid, reach), seed = seed
  ))
  on.exit(lapply(tests, function(test) release_job(test$job)))
  chosen <- calibrated(tests[[1]], run_bundles(tests[[1]]$job, nsim))
  others <- Filter(function(test) test$patches >= fewest$patches, tests[-1])
  p_value <- function(test) {
    upper_p_value(test$observed, run_bundles(test$job, min(nsim, profile_replicates)))
  }
  by_reach <- data.frame(
    reach = vapply(c(tests[1], others), `[[`, numeric(1), "reach"),
    p.value = c(chosen$p.value, vapply(others, p_value, numeric(1)))
  )
  c(distance_fields(c(chosen, area = 1)), list(
    reach = chosen$reach,
    by_reach = data.frame(by_reach[order(by_reach$reach), ], row.names = NULL),
    units = domain$grid$units, varcov = diag(chosen$bandwidth^2, 2), inflation = chosen$inflation,
    seed = seed, notes = information_note(domain, chosen$patches)
  ))
}

run_bundles <- function(job, nsim) run_job(job, ceiling(nsim / bundle))[seq_len(nsim)]

information_note <- function(domain, patches) {
  events <- (if (is.null(domain$grid$blocks)) min else sum)(pattern_sizes(domain))
  if (events < fewest$events) {
    caution("there are only {events} events, too few to allow for clustering.")
  } else if (patches < fewest$patches) {
    caution(paste(
      "the window holds too few independent patches of events at this reach.",
      "A shorter `reach` would leave more."
    ))
  }
}

# Warns that a p-value cannot be relied on, and returns the same as a note to print.
caution <- function(cause, env = parent.frame()) {
  cause <- sentence(cause, env)
  warn_user("This p-value cannot be relied on: {cause}")
  paste("this p-value cannot be relied on:", cause)
}

# The map of a far-pairs test's residuals at the sites, and the maxima of its replicates.
far_pairs_map <- function(domain, hypothesis, reach, seed, nsim) {
  request <- list(domain = domain_part(domain), hypothesis = hypothesis, reach = reach, seed = seed)
  prepared <- rust(rs_far_pairs_map, request)
  list(image = prepared$image, maxima = run_bundles(prepared$job, nsim))
}

new_far_pairs_test <- function(test, fields, subject, class) {
  method <- paste0("Goodness-of-fit test of ", subject, " (", far_pairs_method, ")")
  choices <- list(method = "far pairs", statistic = "matched", clusters = "any", seed = test$seed)
  kept <- test[setdiff(names(test), c("seed", "notes"))]
  new_test(c(kept, list(method = method), fields, list(choices = choices)), class, test$notes)
}

far_pairs_method <- "pairs beyond the reach; wild bootstrap; any clusters"

# Does the table `added` matter, given the covariates of `domain`?
shift_test <- function(domain, added, nsim) {
  request <- list(domain = domain_part(domain), added = table_part(added), seed = draw_seed())
  outcome <- rust(rs_shift_test, request)
  if (is.null(outcome)) {
    warn_user("`added` is a function of `covariate`, so it can add nothing.")
    return(distance_fields(calibrated(list(observed = 0, area = 1), numeric(nsim))))
  }
  fields <- distance_fields(calibrated(c(outcome, area = 1), run_job(outcome$job, nsim)))
  notes <- if (outcome$patches < fewest$map_patches) {
    caution(paste(
      "the map `added` is too smooth to test. It has about {max(round(outcome$patches), 1)}",
      "independent patch{?es} among the events, so chance can line it up with their clusters."
    ))
  } else {
    information_note(domain, Inf)
  }
  c(fields, list(patches = outcome$patches, notes = notes))
}
