# The comparison of patterns that have their own covariates or baselines: is the response one?

# With more patterns than this, pairs are too many to test or to read.
most_paired <- 12

compare_responses <- function(study, choices, name) {
  unused <- c(
    method = choices$method == "asymptotic", pilot = !is.null(choices$pilot),
    bw = is.list(choices[["bw"]])
  )
  check_unused(unused, "in this form when the patterns have their own maps")
  # With no covariate, the response is to the location itself.
  study$covariates[[1]] <- study$covariates[[1]] %||% list(x = "x", y = "y")
  reading <- recorded(list(blocks = block_domains(study)), study$record)
  blocks <- reading$blocks
  domain <- with_table(c(joined_blocks(blocks), reading["record"]))
  overall <- response_test(domain, choices)
  choices$reach <- overall$reach
  # A pair may have too few events for a test, which is no evidence of a difference.
  pair <- function(members) {
    if (min(pattern_sizes(domain)[members]) == 0) return(list(statistic = 0, p.value = 1))
    suppressWarnings(response_test(with_table(joined_blocks(blocks[members], 1)), choices, FALSE))
  }
  model <- response_smoothing(domain, choices[["bw"]] %||% default_selector(domain), choices$bwref)
  fit <- fit_response(domain, model, "reweight", name)
  calibration <- if (choices$method == "far pairs") {
    far_pairs_method
  } else {
    "bootstrap from the shared response"
  }
  fields <- list(
    method = paste0(
      "Comparison of ", length(blocks), " responses to covariates (score; ", calibration, ")"
    ),
    alternative = "the patterns respond differently to their covariates", data.name = name,
    sizes = stats::setNames(pattern_sizes(domain), names(blocks)), bw = fit$bw, bwref = fit$bwref,
    pairwise = if (length(blocks) %in% 3:most_paired) pairwise_tests(names(blocks), pair),
    differences = response_differences(domain, choices$method == "far pairs"),
    fit = with_clusters(fit, if (choices$method == "far pairs") "any", NULL)
  )
  kept <- overall[names(overall) != "cautions"]
  list(
    result = new_test(
      c(kept, fields), c("response_comparison", "pattern_comparison"), overall$cautions
    ),
    dispersion = fit_dispersion(fit)
  )
}

response_test <- function(domain, choices, profile = TRUE) {
  outcome <- rust(rs_response_test, list(domain = domain_part(domain), seed = draw_seed()))
  on.exit(release_job(outcome$job))
  fields <- if (choices$method == "far pairs") {
    test <- far_pairs_test(domain, variant("responses"), choices$reach, choices$nsim, NULL, profile)
    c(test$fields, list(cautions = test$cautions))
  } else {
    simulated_fields(sum(outcome$parts), outcome$job, choices$nsim)
  }
  if (sum(pattern_sizes(domain) > 0) < 2 || outcome$contrast < 0.05) {
    fields$cautions <- caution(
      "The patterns' covariates hardly overlap",
      "the patterns have almost no events at the same covariate values.",
      "compare patterns whose covariates take the same values"
    )
  }
  by_pattern <- data.frame(
    pattern = domain$patterns$names, events = pattern_sizes(domain), score = outcome$parts
  )
  c(fields, list(by_pattern = by_pattern))
}
