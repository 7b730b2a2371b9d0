# The tests that hold under any clustering: of far pairs, and of shifts. Each gives the `fields`
# of its result, its `cautions`, and the fit that it `tested`.

# The p-values at the other reaches come from at most this many replicates.
profile_replicates <- 199

far_pairs_test <- function(domain, hypothesis, reach, nsim, weight = NULL, profile = TRUE) {
  check_reach(reach, domain$grid)
  seed <- draw_seed()
  reply <- rust(rs_far_pairs_test, list(
    domain = domain_part(domain), hypothesis = hypothesis,
    weight = integral_weights(weight, domain$grid), reach = reach, profile = profile, seed = seed
  ))
  on.exit(lapply(reply$tests, function(test) release_job(test$job)))
  chosen <- calibrated(reply$tests[[1]], run_job(reply$tests[[1]]$job, nsim))
  p_value <- function(test) {
    upper_p_value(test$observed, run_job(test$job, min(nsim, profile_replicates)))
  }
  by_reach <- data.frame(
    reach = vapply(reply$tests, `[[`, numeric(1), "reach"),
    p.value = c(chosen$p.value, vapply(reply$tests[-1], p_value, numeric(1)))
  )
  fields <- c(distance_fields(c(chosen, area = 1)), list(
    reach = chosen$reach,
    by_reach = data.frame(by_reach[order(by_reach$reach), ], row.names = NULL),
    units = domain$grid$units, inflation = chosen$inflation
  ))
  list(
    fields = fields, cautions = doubt_caution(chosen$doubt), tested = reply$tested,
    seed = seed, bandwidth = chosen$bandwidth, method = "far pairs", about = far_pairs_method
  )
}

doubt_caution <- function(doubt) {
  switch(doubt$kind %||% "none",
    events = caution(
      "Too few events", "there are only {doubt$count} events, too few to allow for clustering.",
      "gather more events or, if they are independent, leave out `clusters`"
    ),
    patches = caution(
      "Too few independent patches",
      "the window holds too few independent patches of events at this reach.",
      "give a shorter `reach`, if you know that the clusters are smaller",
      "A shorter `reach` would leave more."
    ),
    smooth = caution(
      "The added map is too smooth",
      paste(
        "the map `added` is too smooth to test. It has about {max(round(doubt$count), 1)}",
        "independent patch{?es} among the events, so chance can line it up with their clusters."
      ),
      "use a larger window, or a map with more detail"
    )
  )
}

# The map of a far-pairs test's residuals at the sites, and the maxima of its replicates.
far_pairs_map <- function(domain, hypothesis, reach, seed, nsim) {
  request <- list(domain = domain_part(domain), hypothesis = hypothesis, reach = reach, seed = seed)
  prepared <- rust(rs_far_pairs_map, request)
  list(image = prepared$image, maxima = run_job(prepared$job, nsim))
}

# Does the fit in `fields` suffice? The `subject` is what it is a fit of.
sufficiency_test <- function(fields, reach, nsim, weight, subject, class) {
  fit <- fields$fit
  within <- are_replicates(fit$domain)
  test <- if (within) {
    recurrence_test(fit, nsim, weight)
  } else {
    far_pairs_test(fit$domain, hypothesis_part(fit), reach, nsim, weight)
  }
  fields$fit$tested <- test$tested
  clusters <- if (within) "within" else "any"
  fields <- c(test$fields, fields, list(
    method = paste0("Goodness-of-fit test of ", subject, " (", test$about, ")"),
    varcov = diag(test$bandwidth^2, 2), dispersion = test$tested$dispersion$value,
    choices = list(
      method = test$method, statistic = "matched", clusters = clusters, seed = test$seed
    )
  ))
  result <- new_test(fields, class, c(test$cautions, test$remarks))
  if (within) result else with_worst_pattern(result)
}

far_pairs_method <- "pairs beyond the reach; wild bootstrap; any clusters"

# Does the table `added` matter, given the covariates of `domain`?
shift_test <- function(domain, added, focus, nsim) {
  seed <- draw_seed()
  attribute <- any(added$names %in% domain$grid[["lines"]]$attributes)
  run <- function(levelled) {
    reply <- rust(rs_shift_test, list(
      domain = domain_part(domain), added = table_part(added), focus = focus, levelled = levelled,
      attribute = attribute, seed = seed
    ))
    c(reply, list(fields = simulated_fields(reply$test$observed %||% 0, reply$test$job, nsim)))
  }
  reply <- run(FALSE)
  test <- reply$test
  if (is.null(test)) warn_user("`added` is a function of `covariate`, so it can add nothing.")
  result <- list(
    fields = c(reply$fields, test["patches"], focus = focus), cautions = doubt_caution(test$doubt),
    tested = reply$tested, about = "score; random shifts of the map; any clusters"
  )
  if (attribute) {
    result$about <- "score; its variation between squares of the window; any clusters"
    result$cautions <- c(result$cautions, remark(
      "An attribute cannot be shifted, so it was judged by its variation between squares",
      paste(
        "an attribute of lines cannot be shifted. Its score was set against its variation between",
        "squares of the window, which allows for clusters up to about a tenth of the",
        "window's width."
      )
    ))
  }
  if (!isTRUE(test$uneven) || reply$fields$p.value > 0.05 || length(result$cautions) > 0) {
    return(result)
  }
  second_opinion(
    result, run(TRUE), "the map's roughness changes across the window along with the events",
    "add the coordinates to `covariate`, or use a window in which the map is more even", FALSE
  )
}
