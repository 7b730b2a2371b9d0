# A domain in words, for printed results and for the methods of a paper.

# As in "647 events in 6 patterns and 2 covariates".
data_text <- function(domain, covariates = length(domain$table$names)) {
  patterns <- length(domain$patterns$members %||% domain$events$ends)
  parts <- c(
    paste0(
      count_of(length(domain$events$sites), "event"),
      if (patterns > 1) paste(" in", patterns, "patterns"),
      if (has_lines(domain$grid)) " on a network"
    ),
    on_baseline(domain,
      flat = NULL, map = "a baseline",
      controls = controls_text(domain)
    ),
    if (covariates > 0) count_of(covariates, "covariate")
  )
  sub(", ([^,]*)$", " and \\1", toString(parts))
}

# NULL for one pattern.
sharing_text <- function(domain, start, end = NULL) {
  count <- length(domain$events$ends)
  if (count > 1) paste0(start, " ", count, " patterns share one response", end)
}

# Controls that the patterns share are counted once.
controls_text <- function(domain) {
  controls <- domain$baseline$controls
  shared <- has_blocks(domain) && share_controls(domain)
  count <- if (shared) max(diff(c(0, controls$ends))) else length(controls$sites)
  count_of(count, "control")
}

# `folds` says whether anything was scored on held-out squares.
data_methods <- function(domain, folds = FALSE) {
  grid <- domain$grid
  used <- length(domain$events$sites)
  dropped <- if (length(domain$given) > 0) paste(",", big_number(domain$given - used), "dropped")
  units <- grid_units(grid)
  ground <- if (is_one_ground(grid_blocks(grid))) grid_blocks(grid)[[1]] else grid
  sides <- unique(distance_text(grid$step, units))
  c(
    Events = paste0(big_number(used), " used", dropped),
    System = if (is.null(grid$crs)) "No reference system was given" else crs_text(grid$crs),
    Pixels = if (has_rows(domain)) {
      "None: the covariates were given at points"
    } else {
      paste0(
        paste(sides, collapse = " by "), if (length(sides) == 1) " on a side", "; ",
        big_number(length(unique(ground$pixels))), " in all"
      )
    },
    Network = if (has_lines(grid)) "Rates are per unit of length; smoothing is in the plane",
    Baseline = on_baseline(domain,
      flat = "None: events were as likely to be recorded everywhere", map = "A map",
      controls = controls_text(domain)
    ),
    Folds = if (folds) {
      paste("5, of squares about", distance_text(window_side(grid) / 6, units), "wide")
    }
  )
}
