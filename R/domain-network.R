# Sites on a network. Pixels cut its segments into *stretches*, and the stretches of a pixel that
# have the same attributes are one site. The grid is then in pieces, whose shares are their lengths,
# and its `lines` have the `network`, the `stretches`, a point on each site, the `tolerance` within
# which a point is on a line, and the names of the layers that are `attributes`.

has_lines <- function(grid) !is.null(grid[["lines"]])

# The `segment` of each stretch, how far along that it runs `from` and `to`, its `length`, the `x`
# and `y` of its middle, and its `pixel`, which is NA beyond the grid. None is longer than the
# `longest`.
cut_lines <- function(ends, grid, longest = Inf) {
  crossings <- function(axis) {
    at <- (ends[, axis + c(0, 2), drop = FALSE] - grid$origin[axis]) / grid$step[axis]
    first <- pmax(floor(pmin(at[, 1], at[, 2])) + 1, 0)
    counts <- pmax(pmin(ceiling(pmax(at[, 1], at[, 2])) - 1, grid$shape[axis]) - first + 1, 0)
    check_limit(sum(counts), "pixels", "window", "stretches of line", "Give a smaller `dimyx`.")
    segment <- rep(seq_along(counts), counts)
    along <- (first[segment] + sequence(counts) - 1 - at[segment, 1]) / (at[, 2] - at[, 1])[segment]
    list(segment = segment, from = along)
  }
  cuts <- Map(
    c, list(segment = seq_len(nrow(ends)), from = numeric(nrow(ends))), crossings(1), crossings(2)
  )
  cuts <- lapply(cuts, `[`, order(cuts$segment, cuts$from))
  # A line through a pixel's corner, or that ends on its edge, leaves a sliver that is only
  # rounding.
  after <- c(FALSE, diff(cuts$segment) == 0)
  cuts <- lapply(cuts, `[`, !after | (c(1, diff(cuts$from)) > 1e-6 & cuts$from < 1 - 1e-6))
  to <- ifelse(c(diff(cuts$segment) == 0, FALSE), c(cuts$from[-1], 1), 1)
  parts <- ceiling((to - cuts$from) * segment_lengths(ends)[cuts$segment] / longest)
  if (any(parts > 1)) {
    whole <- rep(seq_along(parts), parts)
    step <- ((to - cuts$from) / parts)[whole]
    cuts <- list(
      segment = cuts$segment[whole], from = cuts$from[whole] + (sequence(parts) - 1) * step
    )
    to <- cuts$from + step
  }
  middle <- points_along(ends, cuts$segment, (cuts$from + to) / 2)
  at <- lapply(1:2, function(axis) {
    position <- (middle[[axis]] - grid$origin[axis]) / grid$step[axis]
    index <- pmin(pmax(pixel_at(position, axis), 0), grid$shape[axis] - 1)
    replace(index, position < -1e-5 | position > grid$shape[axis] + 1e-5, NA)
  })
  c(cuts, middle, list(
    to = to, length = (to - cuts$from) * segment_lengths(ends)[cuts$segment],
    pixel = as.integer(at[[1]] * grid$shape[2] + at[[2]] + 1)
  ))
}

# The grid whose sites are the stretches with one `key`. A stretch with no key has no site.
network_grid <- function(grid, region, stretches, key) {
  used <- which(!is.na(key))
  if (length(used) == 0) {
    stop_no_overlap(lines_frame(region$lines), image_frame(grid), "window", "the covariates")
  }
  used <- used[order(stretches$pixel[used], key[used], -stretches$length[used])]
  longest <- used[!duplicated(key[used])]
  sites <- match(key, key[longest])
  lengths <- c(rowsum(stretches$length[used], sites[used]))
  # The shares add up to the area that the network serves, by which the window's side is measured.
  hull <- used[grDevices::chull(stretches$x[used], stretches$y[used])]
  served <- max(
    abs(ring_area(stretches$x[hull], stretches$y[hull])),
    max(diff(range(stretches$x[hull])), diff(range(stretches$y[hull])), 4 * grid$step)^2 / 16
  )
  grid$cover <- sum(lengths) / served
  grid$pixels <- stretches$pixel[longest]
  grid$frame <- c(0, grid$shape[1], 0, grid$shape[2])
  grid$pieces <- list(shares = lengths / grid$cover / pixel_area(grid))
  grid$lines <- list(
    network = region$lines, tolerance = region$tolerance, x = stretches$x[longest],
    y = stretches$y[longest],
    stretches = c(stretches[c("segment", "from", "to")], list(site = sites)), longest = longest
  )
  grid
}

# An attribute with more values than this leaves each stretch a site of its own.
few_values <- 64

# rasterise() on the lines of a `region`. With `cut`, every stretch is a site.
network_raster <- function(region, layers, dimyx, keep_empty = FALSE, cut = NULL) {
  ends <- region$lines$ends
  frame <- spatstat.geom::Frame(region$window)
  reach <- list(
    x = pmin(pmax(range(ends[, c(1, 3)]), frame$xrange[1]), frame$xrange[2]),
    y = pmin(pmax(range(ends[, c(2, 4)]), frame$yrange[1]), frame$yrange[2])
  )
  plan <- planned_grid(frame, layers, dimyx, region, reach)
  fine <- fine_sites(plan$grid, region)
  own <- vapply(layers, function(layer) is_attribute(layer) || is_sharp(layer), NA)
  columns <- replace(layers, own, line_values(fine$grid, layers[own]))
  sharp <- vapply(layers, is_sharp, NA)
  steps <- unlist(Map(telling_length, layers[sharp], columns[sharp], list(plan$grid)))
  if (any(steps < min(plan$grid$step))) {
    fine <- fine_sites(plan$grid, region, max(min(steps), sum(fine$stretches$length) / finest_cuts))
    columns[own] <- line_values(fine$grid, layers[own])
  }
  grid <- fine$grid
  key <- if (!isTRUE(cut)) merging_key(grid, columns[own], layers[own], steps)
  if (!is.null(key)) {
    grid <- network_grid(plan$grid, region, fine$stretches, key[fine$grid$lines$stretches$site])
    columns[own] <- lapply(columns[own], `[`, fine$grid$lines$stretches$site[grid$lines$longest])
  }
  grid$lines[c("stretches", "longest")] <- list(joined_stretches(grid$lines$stretches), NULL)
  columns[!own] <- line_values(grid, plan$layers[!own])
  grid$lines$attributes <- names(Filter(is_attribute, layers))
  raster <- known_sites(grid, columns, keep_empty)
  lost <- 1 - sum(site_lengths(raster$grid)) / fine$length
  c(raster, list(lost = lost * (lost > 1e-9)))
}

# The `stretches`, the `grid` on which each is a site, and their `length` in the window.
fine_sites <- function(grid, region, longest = Inf) {
  stretches <- cut_lines(region$lines$ends, grid, longest)
  inside <- spatstat.geom::inside.owin(stretches$x, stretches$y, region$window)
  key <- ifelse(inside & !is.na(stretches$pixel), seq_along(inside), NA)
  list(
    stretches = stretches, grid = network_grid(grid, region, stretches, key),
    length = sum(stretches$length[inside])
  )
}

line_values <- function(grid, layers) {
  Map(layer_values, layers, list(grid), "covariate", source_cells(layers, grid)$cells)
}

# Polygons and distances can change within a pixel, as they do round a junction.
is_sharp <- function(layer) {
  has_outlines(layer) || !is.null(attr(layer, "distances")) || inherits(layer, "distfun")
}

# For their sake the lines are cut into up to so many more stretches.
finest_cuts <- 2e5

# The length along a line within which such a layer may be taken as constant.
telling_length <- function(layer, values, grid) {
  if (has_outlines(layer) || !is.numeric(values)) {
    min(grid$step) / 64
  } else {
    max(stats::sd(values) / 20, 1e-300, na.rm = TRUE)
  }
}

# A number for each site, which those share that can be one. NULL if none can. Distances are rounded
# to their `steps`.
merging_key <- function(grid, columns, layers, steps) {
  kinds <- Map(function(z, layer, name) {
    if (is_sharp(layer) && !has_outlines(layer) && is.numeric(z)) z <- round(z / steps[[name]])
    match(z, unique(z))
  }, columns, layers, names(layers))
  if (all(vapply(kinds[vapply(layers, is_attribute, NA)], max, 1) <= few_values)) {
    Reduce(function(key, kind) match(key, key) * (max(kind) + 1) + kind, kinds, grid$pixels)
  }
}

# Neighbours on one segment that have one site are one stretch.
joined_stretches <- function(stretches) {
  sites <- replace(stretches$site, is.na(stretches$site), 0L)
  first <- c(TRUE, diff(stretches$segment) != 0 | diff(sites) != 0)
  replace(lapply(stretches, `[`, first), "to", list(stretches$to[c(first[-1], TRUE)]))
}

site_lengths <- function(grid) site_shares(grid) * pixel_measure(grid)

some_lines <- function(lines, kept) {
  lines[c("x", "y")] <- lapply(lines[c("x", "y")], `[`, kept)
  lines$stretches$site <- match(lines$stretches$site, seq_along(kept)[kept])
  lines
}

# As locate(), for points that are on the lines or near them.
locate_on_lines <- function(grid, x, y) {
  lines <- grid$lines
  feet <- nearest_lines(lines$network$ends, x, y, lines$tolerance)
  place <- function(segment, along) segment + 0.999 * along
  stretch <- findInterval(
    place(feet$segment, feet$along), place(lines$stretches$segment, lines$stretches$from)
  )
  list(
    sites = lines$stretches$site[stretch], x = (x - grid$origin[1]) / grid$step[1],
    y = (y - grid$origin[2]) / grid$step[2], ends = feet$along %in% 0:1
  )
}

# An event exactly at a junction belongs to several lines.
notice_junctions <- function(events, grid) {
  if (length(grid$lines$attributes) > 0 && isTRUE(mean(events$ends) > 0.05)) {
    warn_user(
      paste(
        "{sum(events$ends)} event{?s} lie{?s/} exactly at the end of a line, and take{?s/} the",
        "attributes of the first that ends there."
      ),
      "If they are at junctions, leave them out, or give an `lpp` that says which line each is on."
    )
  }
  events[c("sites", "x", "y")]
}

# A uniform point on each of these sites.
points_on_sites <- function(grid, sites) {
  stretches <- grid$lines$stretches
  order <- order(stretches$site, na.last = NA)
  whole <- segment_lengths(grid$lines$network$ends)[stretches$segment]
  bounds <- c(0, cumsum(((stretches$to - stretches$from) * whole)[order]))
  last <- cumsum(tabulate(stretches$site[order], length(grid$pixels)))
  first <- c(0, last)[sites]
  at <- bounds[first + 1] + stats::runif(length(sites)) *
    (bounds[last[sites] + 1] - bounds[first + 1])
  k <- order[pmin(pmax(findInterval(at, bounds), first + 1), last[sites])]
  along <- stretches$from[k] + stats::runif(length(k)) * (stretches$to - stretches$from)[k]
  do.call(cbind, unname(points_along(grid$lines$network$ends, stretches$segment[k], along)))
}

stop_on_network <- function(arg, cause, advice) stop_input(arg, cause, advice, refusal = "network")
