# A baseline: the effort or the population at each site.

# A list of its one layer as `map`, or of its one set of points as `controls`.
read_baseline <- function(baseline, least) {
  if (is.null(baseline)) {
    return(NULL)
  }
  if (inherits(baseline, "read_points")) {
    return(list(controls = list(unclass(baseline))))
  }
  baseline <- opened(baseline, "baseline")
  if (is_shapes(baseline) && is_lines(baseline)) {
    lines <- read_lines(baseline, "baseline")
    notice_unused_attributes(baseline, "baseline", "count by their length")
    return(list(map = list(baseline = line_layer(lines, rep(1, max(lines$rows)), "baseline"))))
  }
  if (!holds_controls(baseline)) {
    return(list(map = list(baseline = per_unit_area(one_layer(baseline, "baseline")))))
  }
  points <- read_points(baseline, "baseline")
  check_enough_events(nrow(points$xy), "baseline", least)
  list(controls = list(points))
}

# From a map's values at the sites.
map_baseline <- function(values, grid) {
  values <- as_amounts(values, "baseline")
  if (min(values) < 0) {
    stop_input(
      "baseline", "has negative values, down to {signif(min(values), 4)}.",
      "It must be an amount, not its log. For a no-data code, use `as_covariate(x, nodata = )`."
    )
  }
  if (!is.finite(sum(values))) stop_input("baseline", "has infinite (Inf) values.")
  if (max(values) == 0) stop_input("baseline", "is zero throughout the window.")
  new_baseline(values / window_mean(values, grid))
}

window_mean <- function(values, grid) mean(values * site_shares(grid)) / mean(site_shares(grid))

# Could an event occur at each of these sites? A warning counts those at which none could.
is_exposed <- function(domain, sites) {
  # A smaller exposure would give its event a weight that swamps all the others.
  exposed <- on_baseline(domain,
    flat = TRUE, map = !(domain$baseline$values[sites] < 1e-12) %in% TRUE, controls = TRUE
  )
  if (!all(exposed)) {
    warn_user(
      "Dropped {sum(!exposed)} event{?s} where `baseline` is zero, so that none could occur.",
      "If they are real, smooth the baseline or add a small constant to it."
    )
  }
  exposed
}

controls_baseline <- function(controls, grid) {
  new_baseline(smoothed_density(controls, grid), c(controls, list(ends = length(controls$sites))))
}

# A density of some points at the sites, with a mean of one; flat if they are too few for one.
smoothed_density <- function(points, grid) {
  if (length(points$x) < limits$fewest_events) {
    return(rep(1, length(grid$pixels)))
  }
  spreads <- pmax(c(stats::var(points$x), stats::var(points$y)) / length(points$x)^(1 / 3) / 4, 1)
  density <- kernel_sum(grid, points, diag(spreads)) / site_shares(grid)
  pmax(density / window_mean(density, grid), 1e-6)
}

# The events that a kernel estimate expects at each site. `varcov` is in pixel units.
kernel_sum <- function(grid, points, varcov, weights = NULL) {
  rust(rs_fit_spatial, list(
    grid = grid_part(grid), x = points$x, y = points$y, event_weights = weights, varcov = varcov
  ))
}

# For methods in which controls are only a sample of the baseline.
without_controls <- function(domain) {
  replace(domain, "baseline", list(new_baseline(domain$baseline$values)))
}

# The baseline at each site, times the part of its pixel that the site takes.
site_exposure <- function(domain) (domain$baseline$values %||% 1) * site_shares(domain$grid)

site_counts <- function(domain, events = domain$events) {
  tabulate(events$sites, length(domain$grid$pixels))
}

# What events are set against at each site: the controls, or else the exposure.
site_background <- function(domain) {
  exposure <- function() rep_len(site_exposure(domain), length(domain$grid$pixels))
  on_baseline(domain,
    flat = exposure(), map = exposure(), controls = site_counts(domain, domain$baseline$controls)
  )
}

# A map of the baseline is as good as countless controls.
control_count <- function(domain) {
  on_baseline(domain, flat = Inf, map = Inf, controls = length(domain$baseline$controls$sites))
}

pool_counts <- function(domain) site_counts(domain) + site_background(domain)

# The weights of the sites in g*, or NULL for equal ones. Blocks have `factors`, by default those
# that give them their totals.
site_weights <- function(domain, factors = NULL) {
  if (has_baseline(domain) || has_blocks(domain) || is_cut(domain$grid)) {
    rust(rs_site_weights, list(domain = domain_part(domain, NULL), factors = factors))
  }
}

# The events expected at the sites, from a rate relative to the baseline.
site_intensity <- function(domain, rho) {
  exposure <- site_exposure(domain)
  if (length(exposure) > 1) rho <- ifelse(exposure > 0, rho * exposure, 0)
  scaled <- has_blocks(domain) || has_controls(domain)
  if (scaled) with_totals(domain, replace(rho, is.na(rho), 0)) else rho
}

# The number of events in each block of sites.
block_totals <- function(domain, events = domain$events) {
  total <- length(events$sites)
  on_patterns(domain, one = total, shared = total, own = diff(c(0, events$ends)))
}

# Values at the sites, scaled to sum to the events of each block.
with_totals <- function(domain, rho) {
  scaled <- function(sites, total) rho[sites] * total / max(sum(rho[sites]), 1e-300)
  unlist(Map(scaled, block_sites(domain$grid), block_totals(domain)), use.names = FALSE)
}

# The intensity of a mean pattern where the baseline is average and these `rates` are one.
rate_level <- function(domain, rates) {
  length(domain$events$sites) / sum(rates * true_exposure(domain)) / rate_unit(domain)
}

# The exposure by which to sum a rate. Controls stand for it themselves, since their smoothed
# density has lost whatever detail it shares with the rate.
true_exposure <- function(domain) {
  sampled <- function() {
    counts <- site_background(domain)
    blocks <- site_blocks(domain$grid)
    totals <- function(values) rowsum(rep_len(values, length(blocks)), blocks)[blocks]
    ifelse(
      totals(counts) > 0, counts / totals(counts) * totals(site_exposure(domain)),
      site_exposure(domain)
    )
  }
  on_baseline(
    domain, flat = site_exposure(domain), map = site_exposure(domain), controls = sampled()
  )
}

# The events expected from a rate of mean one, as the tests see them. With controls a rate is the
# odds that a member of the pool is a case.
pooled_intensity <- function(domain, rate) {
  among_pool <- function() {
    ratios <- block_totals(domain) / pmax(block_totals(domain, domain$baseline$controls), 1)
    odds <- rate * ratios[site_blocks(domain$grid)]
    pool_counts(domain) * odds / (1 + odds)
  }
  on_baseline(domain,
    flat = site_intensity(domain, rate), map = site_intensity(domain, rate), controls = among_pool()
  )
}

# The chance that a member of the pool at each site is a case, by logistic regression on the
# `columns`. Its odds are also proportional to the given `odds`, and each block has its own level.
case_chances <- function(domain, odds, columns = matrix(0, length(odds))) {
  pool <- pool_counts(domain)
  used <- pool > 0
  fit <- fit_columns(
    site_counts(domain)[used], pmax(odds[used] / max(odds[used]), 1e-100),
    columns[used, , drop = FALSE], site_blocks(domain$grid)[used], pool = pool[used]
  )
  replace(numeric(length(pool)), used, pmin(fit$fitted / pool[used], 1))
}

# The events at each site from a fitted rate, scaled to those seen.
expected_events <- function(domain, rates) {
  intensity <- site_intensity(domain, rates)
  intensity * length(domain$events$sites) / sum(intensity)
}
