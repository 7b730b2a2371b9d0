# Patterns drawn from a fit, and the fit made again to each of them.

# A function that draws one pattern of independent events from a fit on one block. Events that fall
# in the part of a pixel outside the window are drawn again, so the expected count is the fit's
# integral.
pattern_simulator <- function(fit) {
  grid <- fit$domain$grid
  window <- fit$X$window
  cumulative <- cumsum(fit$per_pixel * if (is_cut(grid)) frame_coverage(grid) else 1)
  total <- cumulative[length(cumulative)]
  function(...) {
    count <- stats::rpois(1, total)
    xy <- matrix(0, 0, 2)
    for (attempt in 1:100) {
      if (total == 0) break
      size <- ceiling(1.1 * attempt * (count - nrow(xy))) + 10
      sites <- findInterval(stats::runif(size, 0, total), cumulative) + 1L
      xy <- rbind(xy, points_in_sites(grid, sites, window))
      if (nrow(xy) >= count) break
    }
    if (nrow(xy) < count) {
      stop_input("object", "has a window much thinner than its pixels.", "Give a larger `dimyx`.")
    }
    new_ppp(xy[seq_len(count), 1], xy[seq_len(count), 2], window)
  }
}

# A uniform point in each of these sites, less those that miss the window. A piece of a pixel is
# tried until it is hit, with ever more tries at a time.
points_in_sites <- function(grid, sites, window) {
  if (has_lines(grid)) {
    return(points_on_sites(grid, sites))
  }
  xy <- matrix(NA_real_, length(sites), 2)
  for (tries in 2^(0:if (is_cut(grid)) 14 else 0)) {
    wanted <- rep(which(is.na(xy[, 1])), each = tries)
    if (length(wanted) == 0) break
    centres <- site_centres(grid, sites[wanted])
    x <- centres$x + stats::runif(length(wanted), -0.5, 0.5) * grid$step[1]
    y <- centres$y + stats::runif(length(wanted), -0.5, 0.5) * grid$step[2]
    hit <- spatstat.geom::inside.owin(x, y, window)
    if (is_cut(grid)) hit <- hit & (locate(grid, x, y)$sites == sites[wanted]) %in% TRUE
    xy[wanted[hit], ] <- cbind(x, y)[hit, ]
  }
  xy[!is.na(xy[, 1]), , drop = FALSE]
}

# The same for a fitted `family` of clusters with these `parameters`, which the core draws.
cluster_simulator <- function(fit, family, parameters) {
  grid <- fit$domain$grid
  function(...) {
    events <- rust(rs_draw_events, list(
      grid = grid_part(grid), intensity = fit$per_pixel,
      process = process_part(family, parameters), seed = draw_seed()
    ))
    xy <- on_ground(grid, events)
    inside <- spatstat.geom::inside.owin(xy$x, xy$y, fit$X$window)
    new_ppp(xy$x[inside], xy$y[inside], fit$X$window)
  }
}

# What the checks of independence compare: the events `X`; a function to `draw` others; the `lambda`
# of any pattern at its events; and what is `simulated`. Several patterns are laid over each other.
# `result` is a fit or a test, and `arg` the argument that held it.
fitted_process <- function(result, arg) {
  fit <- checked_fit(result, arg)
  if (!is_one_ground(grid_blocks(fit$domain$grid))) {
    stop_input(
      arg, "is a fit to patterns in different windows.", "Fit and check each pattern alone.",
      refusal = "separate_ground"
    )
  }
  parts <- block_fits(fit)
  X <- laid_over(lapply(parts, `[[`, "X"))
  family <- if (is.numeric(result[["clusters"]])) migrated(result)$choices$clusters
  from_map <- function() {
    draws <- lapply(parts, pattern_simulator)
    if (length(family) > 0) draws <- list(cluster_simulator(fit, family, result$clusters))
    list(
      draw = function(...) laid_over(lapply(draws, do.call, list())), lambda = refitter(fit),
      simulated = family %||% "Poisson"
    )
  }
  process <- on_baseline(fit$domain,
    flat = from_map(), map = from_map(), controls = relabelled_process(fit, X$window)
  )
  held <- pattern_holder(grid_blocks(fit$domain$grid)[[1]], arg)
  list(
    X = held(X), draw = function(...) held(process$draw()), simulated = process$simulated,
    lambda = function(X) process$lambda(if (inherits(X, "lpp")) spatstat.geom::as.ppp(X) else X)
  )
}

# A kernel fit or a model is checked as it is, and any other as the tests refit it.
checked_fit <- function(result, arg) {
  fit <- fit_of(result, arg)
  if (inherits(result, c("pattern_comparison", "intensity_spacetime"))) {
    stop_input(arg, "must be a fit of an intensity, a test of one, or an explanation.")
  }
  if (inherits(fit, c("intensity_covariate", "intensity_model"))) {
    return(completed(fit))
  }
  c(as_tested(fit), list(hypothesis = hypothesis_part(fit[names(fit) != "tested"])))
}

laid_over <- function(patterns) {
  if (length(patterns) == 1) {
    return(patterns[[1]])
  }
  joined <- function(axis) unlist(lapply(patterns, `[[`, axis), use.names = FALSE)
  new_ppp(joined("x"), joined("y"), patterns[[1]]$window)
}

# Cases and controls may share their clusters, so the label of a case is drawn again among them all.
# `lambda` is their smoothed density, which no label affects.
relabelled_process <- function(fit, window) {
  domain <- fit$domain
  axes <- c("sites", "x", "y")
  controls <- domain$baseline$controls
  shared <- has_blocks(domain) && share_controls(domain)
  if (shared) controls <- subset_groups(controls, which.max(diff(c(0, controls$ends))))
  pool <- Map(c, domain$events[axes], controls[axes])
  if (has_blocks(domain)) pool$x <- pool$x - domain$grid$first[site_blocks(domain$grid)[pool$sites]]
  grid <- grid_blocks(domain$grid)[[1]]
  if (!has_lines(grid)) grid <- uncut(grid)
  xy <- on_ground(grid, pool)
  chances <- if (shared) chances_in_any(visible_fit(fit), xy) else pool_chances(fit)[pool$sites]
  density <- smoothed_density(pool, grid) * length(domain$events$x) /
    if (has_lines(grid)) sum(site_lengths(grid)) else spatstat.geom::area(window)
  list(
    draw = function(...) {
      cases <- stats::runif(length(pool$sites)) < chances
      new_ppp(xy$x[cases], xy$y[cases], window)
    },
    lambda = function(X) density[simulated_sites(grid, X)], simulated = "labels"
  )
}

# The chance that a member of the pool at each site is a case.
pool_chances <- function(fit) {
  if (isTRUE(fit[["on_pool"]])) {
    return(fit$per_pixel / pool_counts(fit$domain))
  }
  case_chances(fit$domain, fit$per_pixel / site_exposure(fit$domain))
}

# For patterns that share their controls: the chance that each member, at `xy`, is a case in any.
chances_in_any <- function(fit, xy) {
  rate <- function(part) {
    own <- (part$per_pixel / site_exposure(part$domain))[locate(part$domain$grid, xy$x, xy$y)$sites]
    replace(own, is.na(own), 0)
  }
  odds <- Reduce(`+`, lapply(block_fits(fit), rate))
  cases <- as.numeric(seq_along(odds) <= length(fit$domain$events$sites))
  ones <- rep(1, length(odds))
  fit_columns(cases, pmax(odds / max(odds), 1e-100), cbind(0 * ones), pool = ones)$fitted
}

simulated_sites <- function(grid, X) {
  sites <- locate(grid, X$x, X$y)$sites
  if (anyNA(sites)) stop_input("simulate", "gave events outside the fit's pixels.")
  sites
}

# A function that fits a pattern as the data were fitted, and gives the intensity at its events. For
# patterns that were laid over each other, each event is first dealt to one, by their intensities.
refitter <- function(fit) {
  grid <- fit$domain$grid
  before <- vapply(block_sites(grid), `[`, integer(1), 1) - 1L
  fit_to <- site_refitter(fit)
  function(X) {
    if (X$n == 0) {
      return(numeric())
    }
    sites <- do.call(cbind, Map(`+`, lapply(grid_blocks(grid), simulated_sites, X), before))
    at_events <- function(per_pixel) {
      matrix((per_pixel / site_shares(grid))[sites] / pixel_measure(grid), X$n)
    }
    dealt <- if (ncol(sites) == 1) 1 else max.col(
      at_events(fit$per_pixel) / stats::rexp(length(sites)), "first"
    )
    rowSums(at_events(fit_to(sites[cbind(seq_len(X$n), dealt)])))
  }
}

# A function that gives the events expected at each site, by the fit to events at some sites.
site_refitter <- function(fit) {
  domain <- fit$domain
  blocks <- site_blocks(domain$grid)
  if (inherits(fit, "intensity_covariate")) {
    return(function(sites) site_intensity(domain, refit(fit, sites = sites)))
  }
  if (inherits(fit, "intensity_model")) {
    # The fit starts from the baseline, and not from the model, which has followed the data already
    # and would make them look more regular than any simulation.
    directions <- model_values(fit, fit$codes, "columns", fit$basis$free)
    exposure <- rep_len(site_exposure(domain), length(blocks))
    return(function(sites) {
      counts <- tabulate(sites, length(blocks))
      fit_columns(counts, exposure, directions, blocks, diag(ncol(directions)))$fitted
    })
  }
  domain <- as_unrelated(domain)
  function(sites) {
    sites <- sort(sites)
    ends <- cumsum(tabulate(blocks[sites], max(blocks)))
    # A log-linear fit sees only the sites, and not where in them the events are.
    domain$events <- list(sites = sites, x = 0 * sites, y = 0 * sites, ends = ends)
    rust(rs_tested_fit, list(domain = domain_part(domain), hypothesis = fit$hypothesis))$intensity
  }
}
