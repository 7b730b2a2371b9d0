# Several patterns, each with its own window and covariates, as blocks side by side on one grid.
# The grid then has `blocks`, the patterns' own grids, and `first`, the column where each starts.

# Empty columns between blocks: an event may lie two pixels beyond its own.
block_gap <- 6

is_joined <- function(grid) !is.null(grid$blocks)

grid_blocks <- function(grid) if (is_joined(grid)) grid$blocks else list(grid)

# The number of each site's block.
site_blocks <- function(grid) {
  sizes <- lengths(block_sites(grid))
  rep(seq_along(sizes), sizes)
}

block_sites <- function(grid) {
  sizes <- vapply(grid_blocks(grid), function(block) length(block$pixels), integer(1))
  Map(function(end, size) (end - size + 1L):end, cumsum(sizes), sizes)
}

# A domain for each pattern of a study, in one reference system and with pixels of one size.
block_domains <- function(study) {
  with_repeats(once_each({
    area <- shared_area(study)
    # Periods of one table lie alike, so only the largest need show that they meet their window.
    if (!is.null(area$by) && !has_own_maps(area["window"])) {
      others <- -which.max(vapply(study$sets, function(set) nrow(set$xy), 1))
      study$sets[others] <- lapply(study$sets[others], replace, "may_miss", TRUE)
    }
    one <- function(k, dimyx = area$dimyx, plan = FALSE, cut = NULL) {
      maps <- lapply(study$covariates, for_pattern, k)
      layers <- repeated("layers", maps, argument_layers(maps))
      own <- lapply(area, for_pattern, k)
      own[c("dimyx", "plan", "cut")] <- list(dimyx, plan, cut)
      domain <- naming_pattern(
        names(study$sets)[k], pooled_domain(study$sets[k], layers, own, study$args[k], 0)
      )
      native <- is.null(dimyx) && any(vapply(layers, is_gridded, NA))
      if (plan) domain else c(domain, list(from = attr(layers, "from"), native = native))
    }
    # The first, middle and last patterns stand for all, so that too many are refused at once.
    count <- length(study$sets)
    some <- if (count > 3) vapply(c(1, count %/% 2, count), one, 1, plan = TRUE) else 0
    check_limit(count * min(some), "pixels", "X", "pixels in all", "Use a smaller `dimyx`.")
    domains <- with_summed_losses(lapply(seq_len(count), one))
    areas <- vapply(domains, function(domain) pixel_area(domain$grid), numeric(1))
    step <- domains[[if (domains[[1]]$native) which.min(areas) else which.max(areas)]]$grid$step
    others <- which(vapply(domains, function(d) any(abs(d$grid$step / step - 1) > 1e-6), NA))
    domains[others] <- suppressWarnings(lapply(others, one, pixel_step(step)))
    # Polygons that the patterns share must have the same pieces in each.
    cut <- vapply(domains, function(domain) is_cut(domain$grid), NA)
    for (k in which(!cut & any(cut))) {
      domains[[k]] <- suppressWarnings(
        one(k, if (k %in% others) pixel_step(step) else area$dimyx, cut = TRUE)
      )
    }
    stats::setNames(domains, names(study$sets))
  }))
}

# The study's area, with what must be settled for all patterns together: a projection centred on
# them, and the window of patterns that have nothing else to give one.
shared_area <- function(study, first = 1) {
  area <- study$area
  layers <- argument_layers(lapply(study$covariates, for_pattern, first))
  bare <- is.null(area$window) && !any(vapply(layers, is_gridded, NA)) &&
    all(vapply(study$sets, function(set) is.null(set$window), NA))
  if (bare) {
    region <- study_region(study$sets, NULL, list(), study$args, area$crs)
    area$window <- region$window
  }
  if (identical(area$crs, "equal-area")) {
    points <- lapply(study$sets, replace, "window", list(NULL))
    source <- layer_crs(layers, TRUE) %||% crs_of(for_pattern(area$window, first)) %||%
      pattern_crs(points)
    points <- lapply(points, function(set) replace(set, "crs", list(points_crs(set, source))))
    points <- suppressWarnings(Map(tidy_points, points, study$args))
    crs <- working_crs(area$crs, source, function() region_extent(NULL, points, list(), source))
    if (!is.null(crs)) area$crs <- structure(crs, class = "settled_crs")
  }
  area
}

naming_pattern <- function(name, code) {
  withCallingHandlers(code, ppgof_error = function(e) {
    e$body <- c(e$body, i = paste0("This is for the pattern \"", name, "\"."))
    stop(e)
  })
}

joined_blocks <- function(domains, least = limits$fewest_events) {
  domains <- lapply(domains, like_first, domains[[1]])
  grid <- joined_grids(lapply(domains, `[[`, "grid"))
  starts <- vapply(block_sites(grid), `[`, integer(1), 1) - 1L
  join <- function(read) {
    moved <- function(domain, first, start) {
      own <- read(domain)
      list(sites = own$sites + start, x = own$x + first, y = own$y)
    }
    parts <- Map(moved, domains, grid$first, starts)
    ends <- cumsum(vapply(parts, function(p) length(p$sites), integer(1), USE.NAMES = FALSE))
    c(do.call(Map, c(list(c), unname(parts))), list(ends = ends))
  }
  stacked <- function(read) unlist(lapply(domains, read), use.names = FALSE)
  columns <- lapply(
    seq_along(domains[[1]]$columns), function(k) stacked(function(d) d$columns[[k]])
  )
  values <- stacked(function(d) d$baseline$values)
  joined <- list(
    X = spatstat.geom::as.solist(lapply(domains, `[[`, "X")), grid = grid,
    events = join(function(d) d$events), patterns = new_patterns("own", names(domains)),
    baseline = on_baseline(domains[[1]],
      flat = new_baseline(), map = new_baseline(values),
      controls = new_baseline(values, join(function(d) d$baseline$controls))
    ),
    columns = stats::setNames(columns, names(domains[[1]]$columns)), periods = domains[[1]]$periods,
    from = domains[[1]]$from, given = rows_given(domains),
    types = stacked(function(d) d[["types"]])
  )
  check_enough_events(length(joined$events$sites), "X", least)
  check_enough_controls(joined, least)
  joined
}

# A pattern's domain with its covariates in the order of the first's, which they must match.
like_first <- function(domain, first) {
  if (setequal(names(domain$columns), names(first$columns))) {
    domain$columns <- domain$columns[names(first$columns)]
  }
  if (domain$baseline$kind != first$baseline$kind) {
    named <- function(d) on_baseline(d, flat = "nothing", map = "a map", controls = "controls")
    stop_input(
      "baseline", sprintf("gives one pattern %s, and another %s.", named(first), named(domain)),
      "Give one kind for all. `intensity_spatial()` makes a map of points.",
      refusal = "mixed_baselines"
    )
  }
  kinds <- function(d) unname(vapply(d$columns, is.factor, NA))
  if (!identical(kinds(domain), kinds(first))) {
    stop_input(
      "covariate", "must give every pattern the same number and kinds of layer.",
      "One has {.val {names(first$columns)}}, and another {.val {names(domain$columns)}}."
    )
  }
  check_same_units(domain$grid, first$grid, "X", "the first pattern")
  domain
}

joined_grids <- function(grids) {
  widths <- vapply(grids, function(grid) grid$shape[1], integer(1), USE.NAMES = FALSE)
  rows <- max(vapply(grids, function(grid) grid$shape[2], integer(1)))
  first <- cumsum(widths + block_gap) - widths - block_gap
  shape <- c(sum(widths + block_gap) - block_gap, rows)
  check_limit(prod(shape), "pixels", "X", "pixels in all", "Use a smaller `dimyx`.")
  pixels <- function(grid, first) {
    before <- grid$pixels - 1L
    grid$pixels + as.integer(first) * rows + before %/% grid$shape[2] * (rows - grid$shape[2])
  }
  networks <- vapply(grids, has_lines, NA)
  if (any(networks) && !all(networks)) {
    stop_input("X", "has patterns on a network, and others in the plane.")
  }
  shares <- function(grid) {
    unit <- if (has_lines(grid)) grid$cover / grids[[1]]$cover else 1
    rep_len(site_shares(grid), length(grid$pixels)) * unit
  }
  joined <- list(
    shape = as.integer(shape), step = grids[[1]]$step, units = grids[[1]]$units,
    crs = grids[[1]]$crs, blocks = grids, first = first,
    pixels = unlist(Map(pixels, grids, first), use.names = FALSE),
    pieces = if (any(vapply(grids, is_cut, NA))) {
      list(shares = unlist(lapply(grids, shares), use.names = FALSE))
    }
  )
  c(joined, if (networks[1]) list(cover = grids[[1]]$cover, lines = grids[[1]]$lines["attributes"]))
}

# The domain of one block alone, without its table.
block_alone <- function(domain, k) {
  sites <- block_sites(domain$grid)[[k]]
  own <- function(events) {
    rows <- group_rows(events)[[k]]
    list(
      sites = events$sites[rows] - sites[1] + 1L, x = events$x[rows] - domain$grid$first[k],
      y = events$y[rows], ends = length(rows)
    )
  }
  values <- domain$baseline$values[sites]
  list(
    grid = domain$grid$blocks[[k]], events = own(domain$events), patterns = new_patterns("one"),
    baseline = on_baseline(domain,
      flat = new_baseline(), map = new_baseline(values),
      controls = new_baseline(values, own(domain$baseline$controls))
    )
  )
}

# Do the blocks have the same pixels, in the same place?
is_one_ground <- function(blocks) {
  place <- function(block) uncut(block)[c("origin", "shape", "pixels")]
  first <- place(blocks[[1]])
  all(vapply(blocks, function(block) identical(place(block), first), NA))
}
