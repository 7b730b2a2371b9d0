# What a domain is made of. Its `baseline` and its `patterns` each have a `kind`. Code that depends
# on one goes through on_baseline() or on_patterns(), which demand a branch for every kind.

# "flat"; a "map", whose `values` at the sites have a mean of one; or "controls", whose `values` are
# their smoothed density. That density serves for maps, and no test rests on it.
new_baseline <- function(values = NULL, controls = NULL) {
  kind <- if (!is.null(controls)) "controls" else if (!is.null(values)) "map" else "flat"
  variant(kind, values = values, controls = controls)
}

# "one"; several that have "shared" sites; or several, each with its "own" block of sites. Those
# that have `times` are independent replicates. Each site holds the events of `copies` patterns.
# Groups of replicates have the size of each replicate as `members`.
new_patterns <- function(kind, names = NULL, times = NULL, copies = 1, members = NULL) {
  variant(kind, names = names, times = times, copies = copies, members = members)
}

on_baseline <- function(domain, flat, map, controls) {
  stopifnot(nargs() == 4)
  switch(domain$baseline$kind, flat = flat, map = map, controls = controls)
}

on_patterns <- function(domain, one, shared, own) {
  stopifnot(nargs() == 4)
  switch(domain$patterns$kind, one = one, shared = shared, own = own)
}

has_baseline <- function(domain) on_baseline(domain, flat = FALSE, map = TRUE, controls = TRUE)

has_controls <- function(domain) on_baseline(domain, flat = FALSE, map = FALSE, controls = TRUE)

has_blocks <- function(domain) on_patterns(domain, one = FALSE, shared = FALSE, own = TRUE)

are_replicates <- function(domain) length(domain$patterns$times) > 0

# Are the replicates' times in days? They are if they were read from names that are not numbers.
are_dated <- function(domain) {
  times <- domain$patterns$times
  anyNA(suppressWarnings(as.numeric(domain$patterns$names))) && any(times != seq_along(times))
}

pattern_sizes <- function(domain) diff(c(0, domain$events$ends))

# The number of the pattern that `pattern` names or numbers.
pattern_number <- function(pattern, domain) {
  names <- domain$patterns$names
  check_unused(c(pattern = length(names) == 0), "to a single pattern")
  k <- if (is.character(pattern)) match(pattern, names) else match(pattern, seq_along(names))
  if (length(k) != 1 || is.na(k)) {
    stop_input("pattern", "must be the name or the number of one of the {length(names)} patterns.")
  }
  k
}

# There is one scale: a fit holds the events expected at each site, of all the patterns there, and
# what a user sees is for one pattern and one unit of area. These are the divisors, for a rate per
# whole pixel and for the events at each site.
rate_unit <- function(domain) pixel_measure(domain$grid) * domain$patterns$copies

site_unit <- function(domain) rate_unit(domain) * site_shares(domain$grid)

# The fitted intensity at each site, on that scale.
fit_intensity <- function(fit) fit$per_pixel / site_unit(fit$domain)

# A domain as the core takes it.
domain_part <- function(domain, table = domain$table) {
  relation <- if (are_replicates(domain)) {
    variant(if (are_dated(domain)) "dated" else "independent", times = domain$patterns$times)
  } else {
    variant("unknown")
  }
  list(
    grid = grid_part(domain$grid), events = events_part(domain$events), table = table_part(table),
    baseline = on_baseline(domain,
      flat = variant("flat"), map = variant("map", values = domain$baseline$values),
      controls = variant("controls", controls = events_part(domain$baseline$controls))
    ),
    patterns = on_patterns(domain,
      one = variant("one"), shared = variant("shared", relation = relation),
      own = variant("own", relation = relation)
    )
  )
}

grid_part <- function(grid) {
  blocks <- unname(grid_blocks(grid))
  block <- function(own, first) {
    ground <- round((own$origin - blocks[[1]]$origin) / grid$step, 6)
    list(first = first, shape = own$shape, frame = own$frame, ground = ground)
  }
  sites <- if (is_cut(grid)) {
    variant(
      if (has_lines(grid)) "lines" else "pieces", pixels = grid$pixels, shares = site_shares(grid)
    )
  } else if (fills_frame(grid)) {
    variant("all")
  } else {
    variant("pixels", pixels = grid$pixels)
  }
  list(
    shape = grid$shape, step = grid$step, blocks = Map(block, blocks, grid$first %||% 0),
    sites = sites
  )
}

# The parts of a domain that a result keeps.
stored_domain <- function(domain) {
  parts <- c("grid", "events", "baseline", "patterns", "table", "given", "record")
  domain[intersect(parts, names(domain))]
}

# The domain with only the events that are `kept`.
some_events <- function(domain, kept) {
  ends <- c(0, cumsum(kept))[domain$events$ends + 1]
  domain$events <- c(lapply(domain$events[c("sites", "x", "y")], `[`, kept), list(ends = ends))
  domain
}
