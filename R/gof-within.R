# The tests for independent patterns, within each of which events may cluster in any way.

recurrence_method <- "agreement between patterns; random signs; clusters within patterns"

recurrence_request <- function(fit, weight, seed, filtered = FALSE) {
  list(
    domain = domain_part(fit$domain), hypothesis = hypothesis_part(fit),
    weight = integral_weights(weight, fit$domain$grid), filtered = filtered, seed = seed
  )
}

recurrence_test <- function(fit, nsim, weight) {
  seed <- draw_seed()
  run <- function(domain, filtered) {
    # Coefficients that are known are those of all the events.
    if (!identical(domain$events, fit$domain$events)) fit$tested <- NULL
    fit$domain <- domain
    reply <- rust(rs_recurrence_test, recurrence_request(fit, weight, seed, filtered))
    list(
      fields = c(simulated_fields(max(reply$observed), reply$job, nsim), domain$grid["units"]),
      likeness = reply$likeness, tested = reply$tested, bandwidth = stats::median(reply$scales)
    )
  }
  test <- allowing_for_periods(run, fit$domain, period_unit(fit$domain), addresses = TRUE)
  c(test, list(seed = seed, method = "recurrence", about = recurrence_method))
}

recurrence_map <- function(fit, seed, nsim) {
  prepared <- rust(rs_recurrence_map, recurrence_request(fit, NULL, seed))
  list(image = prepared$image, maxima = run_job(prepared$job, nsim))
}

# Does the table `added` matter in each pattern? NULL if all the patterns share it.
dealt_test <- function(domain, added, nsim) {
  if (!has_blocks(domain)) {
    return(NULL)
  }
  columns <- linear_columns(added, domain$grid)
  reply <- rust(rs_dealt_maps, list(
    domain = domain_part(domain, NULL), others = curved_columns(domain), tested = columns$values,
    seed = draw_seed()
  ))
  if (!any(reply$varies)) {
    return(NULL)
  }
  check_dealt(reply, columns)
  tested <- lapply(columns[c("term", "change", "unit")], `[`, reply$varies)
  fields <- simulated_fields(reply$observed, reply$job, nsim)
  list(
    fields = c(fields, list(effects = effect_table(tested, reply$slopes))),
    tested = tested_fit(list(domain = domain)),
    cautions = dealing_cautions(reply$allowed, fields$p.value),
    about = "score; maps dealt to other patterns; clusters within patterns"
  )
}

check_dealt <- function(reply, columns) {
  fixed <- setdiff(columns$covariate, columns$covariate[reply$varies])
  if (length(fixed) > 0) {
    stop_input(
      "added",
      "mixes maps that differ between the patterns with {.val {fixed}}, which {?does/do} not.",
      "They need different tests. Give the fixed maps as `covariate`, or test them apart."
    )
  }
  if (is.null(reply$job)) {
    stop_input(
      "added", "changes between the patterns only as `covariate` does, or by a steady trend.",
      "Its effect cannot be told from theirs."
    )
  }
}

# The covariates that are allowed for, with the squares of the continuous ones.
curved_columns <- function(domain) {
  table <- domain$table
  if (length(table$names) == 0) {
    return(numeric())
  }
  columns <- linear_columns(table, domain$grid)
  c(columns$values, columns$values[, columns$covariate %in% table$continuous]^2)
}

# compare_patterns() for groups of independent patterns.
compare_replicated <- function(groups, covariate, area, choices, about, name) {
  periods <- recorded(grouped_domain(groups, covariate, area, about))
  compare <- function(members) group_test(periods, members, choices$nsim, area$by)
  domain <- periods
  domain$patterns <- new_patterns("shared", names(groups), members = pattern_sizes(periods))
  domain$events$ends <- cumsum(c(rowsum(pattern_sizes(periods), periods$group)))
  choices <- comparison_choices(domain, choices)
  overall <- list(
    fields = compare(seq_along(groups)),
    variances = group_variances(domain, choices[["bw"]], choices)
  )
  pair <- function(members) {
    withCallingHandlers(compare(members), ppgof_neighbours = function(w) {
      warn_user(
        "The p-value for {.val {names(groups)[members]}} cannot be relied on.",
        "{conditionMessage(w)}", class = "ppgof_neighbours"
      )
      rlang::cnd_muffle(w)
    })
  }
  pairwise <- if (length(groups) > 2) pairwise_tests(names(groups), pair)
  units <- rep(seq_along(periods$group), pattern_sizes(periods))
  result <- new_pattern_comparison(domain, names(groups), choices, name, overall, pairwise, units)
  with_dispersion(result, comparison_dispersion(result, choices$method))
}

# Do these `members` of the groups of `periods` differ?
group_test <- function(periods, members, nsim, by) {
  own <- which(periods$group %in% members)
  part <- replace(periods, "events", list(subset_groups(periods$events, own)))
  part$patterns$times <- periods$patterns$times[own]
  seed <- draw_seed()
  run <- function(domain, filtered) {
    reply <- rust(rs_group_test, list(
      domain = domain_part(domain), groups = match(periods$group[own], members),
      filtered = filtered, seed = seed
    ))
    fields <- simulated_fields(reply$observed, reply$job, nsim)
    list(fields = c(fields, list(inflation = reply$inflation)), likeness = reply$likeness)
  }
  test <- allowing_for_periods(run, part, by, length(members))
  c(test$fields, list(cautions = c(test$cautions, test$remarks)))
}

# The groups, each a list of patterns or one with dates.
replicated_groups <- function(X, Y, labels) {
  groups <- if (is.null(Y)) X else stats::setNames(list(X, Y), make.unique(labels))
  if (!is_collection(groups) || length(groups) < 2) {
    stop_input(
      "Y", "is needed: with `clusters = \"within\"`, `X` and `Y` are two groups of patterns.",
      "Give two lists, two dated patterns and `by = \"year\"`, or samples and their `group`.",
      refusal = "few_patterns"
    )
  }
  unnamed <- !nzchar(rlang::names2(groups))
  names(groups)[unnamed] <- paste("group", which(unnamed))
  groups
}

# The patterns of all the groups on shared sites, with the `group` of each.
grouped_domain <- function(groups, covariate, area, about) {
  covariates <- stats::setNames(
    list(opened_leaves(covariate, "covariate")), covariate_name(about %||% "Z")
  )
  refuse <- function(arg) {
    stop_input(
      arg, "does not apply to groups of periods unless all share it.",
      "Use `compare_covariates()`, or give `subject` if they are independent samples.",
      refusal = "own_groups"
    )
  }
  if (has_own_maps(covariates) || (!area$rivals && length(time_axes(covariates)) > 0)) {
    refuse("covariate")
  }
  if (has_own_maps(area)) refuse(names(Filter(has_own_maps, area))[1])
  parts <- lapply(groups, function(X) read_patterns(X, area$by, times = area$times))
  area["baseline"] <- list(opened(area$baseline, "baseline"))
  own <- suppressWarnings(suppressMessages(divided_controls(parts[[1]], area)))
  if (has_own_maps(own)) refuse("baseline")
  sets <- do.call(c, unname(lapply(parts, `[[`, "sets")))
  check_period_count(length(sets))
  study <- list(sets = sets, args = rep("X", length(sets)), covariates = covariates, area = area)
  domain <- with_table(if (share_window(sets)) merged_domain(study, 5) else shared_domain(study, 0))
  domain$patterns$times <- as.numeric(seq_along(sets))
  domain$group <- rep(seq_along(groups), vapply(parts, function(part) length(part$sets), 1))
  check_enough_deals(tabulate(domain$group[pattern_sizes(domain) > 0], length(groups)))
  without_controls(domain)
}

# Groups of one size can change places without changing the statistic.
check_enough_deals <- function(counts) {
  deals <- lfactorial(sum(counts)) - sum(lfactorial(counts)) - sum(lfactorial(table(counts)))
  if (min(counts) < 2 || deals <= log(20.5)) {
    stop_input(
      "X", "has groups of {counts} patterns with events, too few for a p-value under 0.05.",
      "Two groups need four each, or three and four. Use shorter periods, or `clusters = \"any\"`.",
      refusal = "few_patterns"
    )
  }
}

# How much more the patterns' responses vary than independent events would make them.
pattern_inflation <- function(domain) {
  if (length(domain$table$names) > 0) {
    groups <- rep(1L, length(domain$events$ends))
    rust(rs_pattern_inflation, list(domain = domain_part(domain), groups = groups))
  }
}
