# A baseline: the effort or the population at each site.

# A list of its one layer as `map`, or of its one set of points as `controls`.
read_baseline <- function(baseline) {
  if (is.null(baseline)) {
    return(NULL)
  }
  baseline <- opened(baseline, "baseline")
  if (!holds_controls(baseline)) {
    return(list(map = list(baseline = per_unit_area(one_layer(baseline, "baseline")))))
  }
  points <- read_points(baseline, "baseline")
  check_enough_events(nrow(points$xy), "baseline")
  list(controls = list(points))
}

# A map's values at the sites, which are the last of the `columns`.
baseline_values <- function(columns, baseline) {
  if (is.null(baseline$map)) {
    return(NULL)
  }
  values <- as_amounts(columns[[length(columns)]], "baseline")
  if (min(values) < 0) {
    stop_input(
      "baseline", "has negative values, down to {signif(min(values), 4)}.",
      "It must be an amount, not its log. For a no-data code, use `as_covariate(x, nodata = )`."
    )
  }
  if (!is.finite(sum(values))) stop_input("baseline", "has infinite (Inf) values.")
  if (max(values) == 0) stop_input("baseline", "is zero throughout the window.")
  values / mean(values)
}

has_exposure <- function(exposure, sites) {
  if (is.null(exposure)) {
    return(TRUE)
  }
  # A smaller exposure would give its event a weight that swamps all the others.
  exposed <- !(exposure[sites] < 1e-12) %in% TRUE
  if (!all(exposed)) {
    warn_user(
      "Dropped {sum(!exposed)} event{?s} where `baseline` is zero, so that none could occur.",
      "If they are real, smooth the baseline or add a small constant to it."
    )
  }
  exposed
}

# The exposure of controls is their smoothed density. It serves for maps, and no test rests on it.
with_controls <- function(domain, controls) {
  check_enough_events(length(controls$sites), "baseline")
  spreads <- pmax(
    c(stats::var(controls$x), stats::var(controls$y)) / length(controls$x)^(1 / 3) / 4, 1
  )
  density <- rust(rs_fit_spatial, list(
    domain = domain_part(domain, controls, NULL), event_weights = NULL, varcov = diag(spreads)
  ))
  domain$exposure <- pmax(density / mean(density), 1e-6)
  domain$controls <- controls
  domain
}

# The weights of the sites in g*, with mean one. Half a control is spread over the cases, so that
# g* is positive at each. Blocks have `factors`, by default those that give them their totals.
site_weights <- function(domain, factors = NULL) {
  weights <- domain$exposure
  if (!is.null(domain$controls)) {
    count <- function(events) tabulate(events$sites, length(domain$grid$pixels))
    weights <- count(domain$controls) + count(domain$events) / (2 * length(domain$events$sites))
  } else if (is.null(domain$grid$blocks)) {
    return(weights)
  }
  if (!is.null(domain$grid$blocks)) {
    sites <- block_sites(domain$grid)
    weights <- weights %||% rep(1, length(domain$grid$pixels))
    factors <- factors %||% (pattern_sizes(domain) / vapply(sites, function(s) sum(weights[s]), 1))
    weights <- weights * rep(unname(factors), lengths(sites))
  }
  weights / mean(weights)
}

# The intensity at the sites that a rate relative to the baseline gives.
site_intensity <- function(domain, rho) {
  if (!is.null(domain$exposure)) rho <- ifelse(domain$exposure > 0, rho * domain$exposure, 0)
  if (is.null(domain$grid$blocks) && is.null(domain$controls)) {
    return(rho)
  }
  with_totals(domain, replace(rho, is.na(rho), 0))
}

# Values at the sites, scaled to sum to the events of each block.
with_totals <- function(domain, rho) {
  scaled <- function(sites, total) rho[sites] * total / max(sum(rho[sites]), 1e-300)
  totals <- if (is.null(domain$grid$blocks)) length(domain$events$sites) else pattern_sizes(domain)
  unlist(Map(scaled, block_sites(domain$grid), totals), use.names = FALSE)
}

# A table holds controls, unless its rows are the cells of one numeric map.
holds_controls <- function(x) {
  if (is_shapes(x)) {
    kind <- shape_kind(x, "baseline")
    if (kind == "lines") {
      stop_input("baseline", "holds lines.", "Turn them into a map of effort, as with `density()`.")
    }
    return(kind == "points")
  }
  if (!inherits(x, c("data.frame", "matrix"))) {
    return(is_xy_list(x))
  }
  !is_table_of_cells(x)
}

is_table_of_cells <- function(x) {
  cells <- if (ncol(x) > 2) xyz_layers(x, "baseline")
  values <- if (length(cells) == 1) cells[[1]]$v
  # Row numbers, and a column that marks every row as background, are no map.
  map <- is.numeric(values) && mean(!is.na(values)) > 0.3 &&
    diff(range(values, na.rm = TRUE)) > 0 &&
    !grepl("^(x|id|fid|n|no|row|rowid|cell|index)?$", plain_names(names(cells)))
  if (map && anyNA(values)) {
    tell_user("`baseline` is read as a map of {.val {names(cells)}}, and not as background points.")
  }
  map
}

# The intensity of a rate of mean one, as the tests see it.
# With controls a rate is the odds that a member of the pool is a case.
pooled_intensity <- function(domain, rate) {
  if (is.null(domain$controls)) {
    return(site_intensity(domain, rate))
  }
  odds <- rate * length(domain$events$sites) / length(domain$controls$sites)
  tabulate(c(domain$events$sites, domain$controls$sites), length(rate)) * odds / (1 + odds)
}
