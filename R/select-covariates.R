# Chooses among many covariates, in the core.

# The `columns` of a domain, as Rust takes them.
screen_part <- function(domain) {
  column <- function(values, period) {
    if (is.factor(values)) {
      variant("categories", levels = as.integer(values))
    } else {
      variant("curve", values = values, period = period)
    }
  }
  list(
    domain = domain_part(domain, NULL),
    columns = unname(Map(column, domain$columns, column_periods(domain)))
  )
}

column_periods <- function(domain) {
  lapply(names(domain$columns), function(name) {
    period <- unname(domain$periods[name])
    if (isTRUE(period > 0)) period
  })
}

select_covariates <- function(domain, clusters, focus, beats_chance) {
  # A seed is skipped, and one that Rust did not need is handed back, so that set.seed() gives the
  # same results in every release.
  if (!is.null(clusters)) draw_seed()
  state <- random_state()
  events <- variant("independent")
  if (!is.null(clusters)) {
    events <- variant("clustered", seed = draw_seed(), beats_chance = beats_chance)
  }
  dealing <- if (are_replicates(domain) && has_blocks(domain)) draw_seed()
  selection <- rust(rs_explain, list(
    screen = screen_part(domain), events = events, focus = focus, dealing = dealing,
    attributes = which(names(domain$columns) %in% domain$grid[["lines"]]$attributes)
  ))
  if (!selection$simulated && is.null(dealing)) set_random_state(state)
  capped <- names(domain$columns)[selection$capped]
  if (length(capped) > 0) {
    warn_user(
      paste(
        "{.val {capped}} agree{?s/} with the events better than at any shift, but the raster has",
        "too few shifts to select any of {length(domain$columns)} covariates."
      ),
      "Offer fewer covariates, or use rasters with more pixels."
    )
  }
  selection
}

candidate_domain <- function(X, covariates, area, name) {
  area$own_grid <- is.null(area$dimyx) && identical(area$crs %||% "equal-area", "equal-area")
  domain <- read_domain(X, stats::setNames(list(covariates), name), area)
  constant <- vapply(domain$columns, is_constant, logical(1))
  if (all(constant)) {
    stop_input("covariates", "has only layers that are constant or empty in the window.")
  }
  if (any(constant)) {
    warn_user(
      "Left out {.val {names(which(constant))}}, which {?is/are} constant or empty in the window."
    )
  }
  domain$columns <- lapply(
    domain$columns[!constant], function(z) if (is.factor(z)) droplevels(z) else z
  )
  Map(check_covariate, domain$columns, names(domain$columns), "covariates")
  check_limit(
    sum(vapply(domain$columns, nlevels, 1)), "categories", "covariates", "categories",
    "Merge some of them."
  )
  domain
}

# What a fit has seen of a covariate, against which new values are checked.
seen_values <- function(values, period) {
  range <- if (is.numeric(values)) c(min(values), max(values))
  list(levels = levels(values), range = range, period = period)
}
