# Several patterns, each with its own window and covariates, as blocks side by side on one grid.
# The grid then has `blocks`, the patterns' own grids, and `first`, the column where each starts.

# Empty columns between blocks: an event may lie two pixels beyond its own.
block_gap <- 6

grid_blocks <- function(grid) grid$blocks %||% list(grid)

block_sites <- function(grid) {
  sizes <- vapply(grid_blocks(grid), function(block) length(block$pixels), integer(1))
  Map(function(end, size) (end - size + 1L):end, cumsum(sizes), sizes)
}

# A domain for each pattern of a study, in one reference system and with pixels of one size.
block_domains <- function(study) {
  once_each({
    area <- shared_area(study)
    one <- function(k, dimyx = area$dimyx, plan = FALSE) {
      layers <- argument_layers(lapply(study$covariates, for_pattern, k))
      own <- replace(lapply(area, for_pattern, k), c("dimyx", "plan"), list(dimyx, plan))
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
    domains <- lapply(seq_len(count), one)
    areas <- vapply(domains, function(domain) pixel_area(domain$grid), numeric(1))
    step <- domains[[if (domains[[1]]$native) which.min(areas) else which.max(areas)]]$grid$step
    others <- which(vapply(domains, function(d) any(abs(d$grid$step / step - 1) > 1e-6), NA))
    domains[others] <- suppressWarnings(lapply(others, one, pixel_step(step)))
    stats::setNames(domains, names(study$sets))
  })
}

# The study's area, with what must be settled for all patterns together: a projection centred on
# them, and the window of patterns that have nothing else to give one.
shared_area <- function(study) {
  area <- study$area
  layers <- argument_layers(lapply(study$covariates, for_pattern, 1))
  bare <- is.null(area$window) && !any(vapply(layers, is_gridded, NA)) &&
    all(vapply(study$sets, function(set) is.null(set$window), NA))
  if (bare) {
    region <- study_region(study$sets, NULL, list(), study$args, area$crs)
    area$window <- region$window
  }
  if (identical(area$crs, "equal-area")) {
    points <- lapply(study$sets, replace, "window", list(NULL))
    source <- layer_crs(layers, TRUE) %||% crs_of(for_pattern(area$window, 1)) %||%
      pattern_crs(points)
    points <- lapply(points, function(set) replace(set, "crs", list(points_crs(set, source))))
    points <- suppressWarnings(Map(tidy_points, points, study$args))
    if (is_geographic(source)) {
      area$crs <- equal_area_crs(region_extent(NULL, points, list(), source))
    }
  }
  area
}

# Gives each of the messages and warnings of `code` only once.
once_each <- function(code) {
  seen <- new.env()
  first_only <- function(restart) {
    function(condition) {
      text <- rlang::hash(conditionMessage(condition))
      if (exists(text, seen, inherits = FALSE)) invokeRestart(restart)
      assign(text, TRUE, seen)
    }
  }
  withCallingHandlers(
    code,
    ppgof_warning = first_only("muffleWarning"), ppgof_message = first_only("muffleMessage")
  )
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
  join <- function(part) {
    moved <- function(domain, first, start) {
      own <- domain[[part]]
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
  joined <- list(
    X = spatstat.geom::as.solist(lapply(domains, `[[`, "X")), grid = grid, events = join("events"),
    columns = stats::setNames(columns, names(domains[[1]]$columns)), periods = domains[[1]]$periods,
    from = domains[[1]]$from, exposure = stacked(function(d) d$exposure)
  )
  if (!is.null(domains[[1]]$controls)) joined$controls <- join("controls")
  check_enough_events(length(joined$events$sites), "X", least)
  joined
}

# A pattern's domain with its covariates in the order of the first's, which they must match.
like_first <- function(domain, first) {
  if (setequal(names(domain$columns), names(first$columns))) {
    domain$columns <- domain$columns[names(first$columns)]
  }
  kinds <- function(d) {
    c(unname(vapply(d$columns, is.factor, NA)), is.null(d$controls), is.null(d$exposure))
  }
  if (!identical(kinds(domain), kinds(first))) {
    stop_input(
      "covariate", "must give every pattern the same number and kinds of layer, and of baseline.",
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
  list(
    shape = as.integer(shape), step = grids[[1]]$step, units = grids[[1]]$units,
    crs = grids[[1]]$crs,
    pixels = unlist(Map(pixels, grids, first), use.names = FALSE), blocks = grids, first = first
  )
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
  alone <- list(grid = domain$grid$blocks[[k]], events = own(domain$events))
  alone$exposure <- domain$exposure[sites]
  if (!is.null(domain$controls)) alone$controls <- own(domain$controls)
  alone
}

# The number of the pattern that `pattern` names or numbers.
pattern_number <- function(pattern, grid) {
  names <- names(grid$blocks)
  k <- if (is.character(pattern)) match(pattern, names) else match(pattern, seq_along(names))
  if (length(k) != 1 || is.na(k)) {
    stop_input("pattern", "must be the name or the number of one of the {length(names)} patterns.")
  }
  k
}
