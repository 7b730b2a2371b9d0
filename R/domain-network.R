# Sites on a network. Pixels cut its segments into *stretches*, and the stretches of a pixel that
# have the same attributes are one site. The grid is then in pieces, whose shares are their lengths,
# and its `lines` have the `network`, the `stretches`, a point on each site, the `tolerance` within
# which a point is on a line, and the names of the layers that are `attributes`.

has_lines <- function(grid) !is.null(grid[["lines"]])

# The network that the events, the window or the baseline give; NULL if there is none.
study_lines <- function(sets, window, baseline) {
  own <- unique(Filter(Negate(is.null), lapply(unname(sets), `[[`, "lines")))
  if (is_lines(window)) {
    return(read_lines(window, "window"))
  }
  if (length(unique(lapply(own, `[[`, "ends"))) > 1) {
    stop_input(
      "X", "has patterns on different networks.", "Give the lines to compare them on as `window`."
    )
  }
  c(own, list(attr(baseline, "lines")))[[1]]
}

# study_region() on any `lines`, with the points moved onto them. Lengths in degrees depend on their
# direction, so such lines are always projected.
network_region <- function(lines, sets, window, layers, args, crs, tolerance = NULL) {
  if (is.null(lines)) {
    return(study_region(sets, window, layers, args, crs))
  }
  if (is.null(window) || is_lines(window)) {
    window <- lines_frame(lines, if (!is_geographic(lines$crs)) tolerance)
  }
  degrees <- is_geographic(lines$crs %||% layer_crs(layers, TRUE) %||% pattern_crs(sets))
  if (degrees && is.null(crs)) {
    tell_user("The network is in degrees, so it is projected to measure its lengths.")
  }
  region <- study_region(sets, window, layers, args, crs %||% if (degrees) "equal-area")
  if (is_geographic(region$crs)) {
    stop_input("crs", "must be projected, for the lengths of a network.")
  }
  region$lines <- distinct_lines(carried_lines(lines, region$source, region$crs, "window"))
  region$tolerance <- tolerance %||% (moving_share * lines_extent(region$lines$ends))
  region$points <- Map(moved_onto_lines, region$points, args, MoreArgs = list(region = region))
  attr(region$window, "network") <- TRUE
  note_facts("window", Network = paste0(
    count_of(nrow(region$lines$ends), "segment"), ", of length ",
    distance_text(sum(segment_lengths(region$lines$ends)), region$window$units)
  ))
  region
}

moved_onto_lines <- function(points, arg, region) {
  ends <- region$lines$ends
  feet <- nearest_lines(ends, points$xy[, 1], points$xy[, 2], region$tolerance)
  near <- !is.na(feet$segment)
  text <- function(distance) distance_text(distance, region$window$units)
  if (length(near) > 0 && !any(near)) {
    stop_input(
      arg, "has no point within {text(region$tolerance)} of the lines.",
      "Check their reference systems, or give a `tolerance` to `as_pattern()`."
    )
  }
  if (!all(near)) {
    warn_user(
      "Dropped {sum(!near)} event{?s} of `{arg}` over {text(region$tolerance)} from any line.",
      "To move them further, use `as_pattern(x, window = lines, tolerance = )`."
    )
  }
  note_rows(points, points$kept[!near], "too far from any line")
  moved <- feet$distance[near & feet$distance > 1e-4 * region$tolerance]
  if (length(moved) > 0) {
    fact <- paste0(
      count_of(length(moved), "event"), ", by ", text(stats::median(moved)), " in the median and ",
      text(max(moved)), " at most"
    )
    note_facts(points$input[1], `Moved onto lines` = fact)
    tell_user("Moved onto the lines: {fact}.")
  }
  xy <- points_along(ends, feet$segment[near], feet$along[near])
  replace(points, c("xy", "kept"), list(cbind(xy$x, xy$y), points$kept[near]))
}

# The `segment` of each stretch, how far along that it runs `from` and `to`, its `length`, the `x`
# and `y` of its middle, and its `pixel`, which is NA beyond the grid.
cut_lines <- function(ends, grid) {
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
    stretches = c(stretches[c("segment", "from", "to")], list(site = sites))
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
  stretches <- cut_lines(ends, plan$grid)
  inside <- spatstat.geom::inside.owin(stretches$x, stretches$y, region$window)
  key <- ifelse(inside & !is.na(stretches$pixel), seq_along(inside), NA)
  grid <- network_grid(plan$grid, region, stretches, key)
  values_on <- function(grid, layers) {
    Map(layer_values, layers, list(grid), "covariate", source_cells(layers, grid)$cells)
  }
  own <- vapply(layers, function(layer) is_attribute(layer) || has_outlines(layer), NA)
  columns <- replace(layers, own, values_on(grid, layers[own]))
  kinds <- lapply(columns[own], function(z) match(z, unique(z)))
  if (!isTRUE(cut) && all(vapply(kinds, max, 1) <= few_values)) {
    merged <- Reduce(
      function(key, kind) match(key, key) * (few_values + 1) + kind, kinds, grid$pixels
    )
    fine <- grid$lines$stretches$site
    grid <- network_grid(plan$grid, region, stretches, merged[fine])
    columns[own] <- lapply(
      columns[own], `[`, fine[match(seq_along(grid$pixels), grid$lines$stretches$site)]
    )
  }
  columns[!own] <- values_on(grid, plan$layers[!own])
  grid$lines$attributes <- names(Filter(is_attribute, layers))
  raster <- known_sites(grid, columns, keep_empty)
  lost <- 1 - sum(site_lengths(raster$grid)) / sum(stretches$length[inside])
  c(raster, list(lost = lost * (lost > 1e-9)))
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

# The stretches of one of our maps that have a site: their `ends`, `values`, `segment`, and how far
# `along` that their middles are.
valued_stretches <- function(image) {
  map <- attr(image, "network")
  own <- lapply(map$lines$stretches, `[`, !is.na(map$lines$stretches$site))
  end <- function(along) do.call(cbind, points_along(map$lines$network$ends, own$segment, along))
  list(
    ends = unname(cbind(end(own$from), end(own$to))), values = map$values[own$site],
    segment = own$segment,
    along = (own$from + own$to) / 2
  )
}

# A network as spatstat's. Lines meet only where their segments end together.
as_linnet <- function(network, window, arg) {
  need_package("spatstat.linnet", arg)
  if (inherits(network$source, "linnet") && !isTRUE(network$changed)) {
    return(network$source)
  }
  xy <- rbind(network$ends[, 1:2], network$ends[, 3:4])
  places <- same_places(xy)
  first <- unique(places)
  frame <- with_crs(
    spatstat.geom::Frame(lines_frame(replace(network, "units", list(window$units)))), network$crs
  )
  spatstat.linnet::linnet(
    new_ppp(xy[first, 1], xy[first, 2], frame), edges = matrix(match(places, first), ncol = 2),
    sparse = length(first) > 1000, warn = FALSE
  )
}

# A function that gives a pattern as the user would hold it: an lpp, if the grid has lines.
pattern_holder <- function(grid, arg) {
  if (!has_lines(grid)) {
    return(identity)
  }
  network_holder(grid$lines$network, grid, arg)
}

network_holder <- function(network, window, arg) {
  linnet <- as_linnet(network, window, arg)
  function(X) {
    feet <- nearest_lines(network$ends, X$x, X$y)
    held <- spatstat.linnet::lpp(
      data.frame(x = X$x, y = X$y, seg = as.integer(feet$segment), tp = feet$along), linnet
    )
    if (is.null(X$marks)) held else spatstat.geom::`marks<-`(held, value = X$marks)
  }
}

stop_on_network <- function(arg, cause, advice) stop_input(arg, cause, advice, refusal = "network")
