# Inside the package a bandwidth is a covariance matrix, also for one covariate.

selectors <- c("boot", "rt", "silverman", "cv", "plugin", "nrd0")

# With categories alone this makes the kernel's peak one, so that a kernel sum counts.
no_smoothing <- matrix(1 / (2 * pi))

default_selector <- function(domain) if (length(domain$table$continuous) > 1) "plugin" else "boot"

# `bw` is a selector's name, a standard deviation for each covariate, or a matrix.
covariate_variance <- function(bw, domain, arg, method = "reweight", sites = domain$events$sites) {
  count <- length(domain$table$continuous)
  if (is.character(bw)) {
    selector <- choose_one(bw, arg, selectors)
    return(if (count == 0) no_smoothing else select_variance(selector, domain, arg, method, sites))
  }
  if (count == 0) stop_input(arg, "does not apply: no covariate is continuous.")
  if (!is.matrix(bw)) {
    if (!is_numbers(bw, count) || any(bw <= 0)) {
      expected <- if (count == 1) "one positive number" else "a {count} by {count} matrix"
      stop_input(arg, paste("must be", expected, "or the name of a selector."))
    }
    bw <- diag(as.numeric(bw)^2, count)
  }
  check_covariance(bw, count, arg)
}

select_variance <- function(selector, domain, arg, method, sites) {
  count <- length(domain$table$continuous)
  if (count > 1 && selector %in% c("boot", "rt", "cv")) {
    stop_input(
      arg, "is {.val {selector}}, which is for one continuous covariate.", "Use \"plugin\"."
    )
  }
  check_enough_events(length(sites))
  if (selector == "cv") {
    return(matrix(as.numeric(cross_validate(domain, method, sites = sites))^2))
  }
  request <- list(table = table_part(domain$table), sites = sites, selector = selector)
  matrix(rust(rs_select_covariate, request), count)
}

check_covariance <- function(x, count, arg) {
  if (!is.matrix(x) || !is_numbers(x, count^2) || nrow(x) != count) {
    stop_input(arg, "must be a {count} by {count} covariance matrix of finite numbers.")
  }
  x <- matrix(as.numeric(x), count)
  if (any(diag(x) < 1e-80 | diag(x) > 1e80)) {
    stop_input(arg, "must be positive definite, and neither vanishingly small nor enormous.")
  }
  correlation <- stats::cov2cor(x)
  symmetric <- max(abs(correlation - t(correlation))) < 1e-6
  if (!symmetric || min(eigen(correlation, TRUE, only.values = TRUE)$values) < 1e-12) {
    stop_input(arg, "must be symmetric and positive definite.")
  }
  x
}

# The bandwidth of the events and that of g*, which by default is the same.
smoothing <- function(variance, reference) list(bw = variance, bwref = reference %||% variance)

reference_variance <- function(bwref, domain) {
  if (!is.null(bwref)) covariate_variance(bwref, domain, "bwref")
}

# A bandwidth as the user gives it: a standard deviation or a named matrix.
user_bandwidth <- function(variance, domain) {
  names <- domain$table$continuous
  if (is.null(variance) || length(names) == 0) {
    return(NULL)
  }
  if (length(names) == 1) sqrt(c(variance)) else structure(variance, dimnames = list(names, names))
}

spatial_variance <- function(varcov, domain, arg = "varcov", rows = TRUE) {
  if (is.character(varcov)) {
    choose_one(varcov, arg, "plugin")
    step <- domain$grid$step
    varcov <- if (has_lines(domain$grid)) {
      network_variance(domain, rows)
    } else if (!has_blocks(domain)) {
      plugin_locations(domain$events$x[rows], domain$events$y[rows], step)
    } else {
      chosen <- rust(rs_select_on_grid, list(domain = domain_part(domain, NULL)))
      matrix(chosen, 2) * outer(step, step)
    }
  }
  varcov <- check_covariance(varcov, 2, arg)
  narrowest <- min(eigen(in_pixels(varcov, domain$grid), TRUE, only.values = TRUE)$values)
  if (narrowest < 0.75^2) {
    warn_user(
      "The spatial bandwidth is {signif(sqrt(narrowest), 2)} of a pixel, too small for the grid.",
      "Give a larger `dimyx` or a larger `{arg}`."
    )
  }
  varcov
}

# Scott's rule, with one width for both axes. A plug-in rule would shrink to show the lines
# themselves.
network_variance <- function(domain, rows = TRUE) {
  grid <- domain$grid
  sites <- domain$events$sites[rows]
  check_enough_events(length(sites))
  blocks <- site_blocks(grid)[sites]
  spread <- function(at, step) step^2 * mean((at - stats::ave(at, blocks))^2)
  spreads <- mapply(spread, lapply(domain$events[c("x", "y")], `[`, rows), grid$step)
  size <- length(sites) / length(unique(blocks))
  diag(max(max(sqrt(prod(spreads)), sum(spreads) / 8) * size^(-1 / 3), grid$step^2), 2)
}

# A pixel has the size `step` in the data's units, and `unit` in those of `x`, `y` and `origin`.
# The matrix is in the data's units.
plugin_locations <- function(x, y, step, origin = c(0, 0), unit = c(1, 1)) {
  check_enough_events(length(x))
  request <- list(x = x, y = y, origin = origin, unit = unit, step = step)
  matrix(rust(rs_select_spatial, request), 2) * outer(step, step)
}

in_pixels <- function(varcov, grid) varcov / outer(grid$step, grid$step)

joint_variance <- function(parts) {
  if (length(parts) == 0) {
    return(no_smoothing)
  }
  owner <- rep(seq_along(parts), vapply(parts, nrow, integer(1)))
  replace(diag(0, length(owner)), outer(owner, owner, `==`), unlist(parts))
}

cross_validate <- function(domain, method, srange = NULL, sites = domain$events$sites) {
  if (!is.null(srange)) {
    check_interval(srange, "srange")
    check_positive(srange[1], "srange[1]")
  }
  request <- list(table = table_part(domain$table), sites = sites, method = method, limits = srange)
  search <- rust(rs_cross_validate, request)
  criterion <- search$criterion / if (method == "ratio") pixel_area(domain$grid) else 1
  best <- which.min(criterion)
  if (best %in% c(1, length(criterion))) {
    warn_user(
      "Cross-validation is best at an end of its search range, {signif(search$bw[best], 3)}.",
      "Widen `srange` in `bw_covariate()`, or use \"boot\"."
    )
  }
  spatstat.explore::bw.optim(
    criterion, search$bw, best,
    cvname = "CV", hname = "bw", criterion = "Least squares cross-validation",
    warnextreme = FALSE
  )
}

response_smoothing <- function(domain, bw, bwref, method = "reweight") {
  smoothing(covariate_variance(bw, domain, "bw", method), reference_variance(bwref, domain))
}
