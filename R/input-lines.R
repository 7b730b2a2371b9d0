# Reads a network: the `ends` of its segments, as a matrix of x0, y0, x1 and y1; the `rows` of the
# user's lines that they came from; its `crs` and `units`; and that `source` itself.

is_lines <- function(x) {
  inherits(x, c("read_lines", "lpp")) || (is_shapes(x) && shape_kind(x, "window") == "lines")
}

on_network <- function(X, window) {
  inherits(X, "lpp") || (!is.null(window) && is_lines(opened(window, "window")))
}

read_lines <- function(x, arg) {
  if (inherits(x, "read_lines")) {
    return(x)
  }
  if (inherits(x, "lpp")) x <- x$domain
  # A linnet that as_pattern() made knows the lines that it came from.
  made <- if (inherits(x, "linnet")) attr(x, "network")
  if (!is.null(made) && identical(made$ends, unname(as.matrix(x$lines$ends)))) {
    return(made)
  }
  segments <- if (inherits(x, c("linnet", "psp"))) {
    ends <- unname(as.matrix((if (inherits(x, "linnet")) x$lines else x)$ends))
    list(ends = ends, rows = seq_len(nrow(ends)), units = x$window$units, crs = crs_of(x$window))
  } else {
    c(path_segments(line_vertices(x, arg)), list(crs = crs_of(x)))
  }
  check_limit(nrow(segments$ends), "segments", arg, "segments", "Simplify the lines, or crop them.")
  if (!all(is.finite(segments$ends))) stop_input(arg, "has missing or infinite coordinates.")
  if (!any(segment_lengths(segments$ends) > 0)) stop_input(arg, "has no line of any length.")
  structure(c(segments, list(source = with_spare(x))), class = "read_lines")
}

# The `xy` of each vertex, with its `path` and the `row` of its feature.
line_vertices <- function(x, arg) {
  if (inherits(x, "SpatVector")) {
    table <- terra::geom(x)
    starts <- c(TRUE, diff(table[, "geom"]) != 0 | diff(table[, "part"]) != 0)
    return(
      list(xy = table[, c("x", "y"), drop = FALSE], path = cumsum(starts), row = table[, "geom"])
    )
  }
  need_package("sf", arg)
  shapes <- if (inherits(x, "sfg")) sf::st_sfc(x) else sf::st_geometry(x)
  if (!inherits(shapes, c("sfc_LINESTRING", "sfc_MULTILINESTRING")) || sf::st_axis_order()) {
    shapes <- plane_geometry(shapes)
  }
  paths_of <- function(shape) {
    if (inherits(shape, "GEOMETRYCOLLECTION")) {
      do.call(c, lapply(shape, paths_of))
    } else if (inherits(shape, "MULTILINESTRING")) {
      unclass(shape)
    } else if (inherits(shape, "LINESTRING")) {
      list(shape)
    }
  }
  paths <- if (inherits(shapes, "sfc_LINESTRING")) {
    lapply(unclass(shapes), list)
  } else {
    lapply(shapes, paths_of)
  }
  rows <- rep(seq_along(paths), lengths(paths))
  others <- sum(lengths(paths) == 0)
  if (others > 0) warn_user("Left out {others} feature{?s} of `{arg}` with no lines.")
  paths <- unlist(paths, recursive = FALSE)
  sizes <- vapply(paths, nrow, 1L)
  starts <- rep(cumsum(lengths(paths)) - lengths(paths), sizes) + sequence(sizes)
  values <- unlist(paths, use.names = FALSE)
  list(
    xy = cbind(values[starts], values[starts + rep(sizes, sizes)]),
    path = rep(seq_along(sizes), sizes), row = rep(rows, sizes)
  )
}

path_segments <- function(vertices) {
  from <- which(diff(vertices$path) == 0)
  ends <- cbind(vertices$xy[from, , drop = FALSE], vertices$xy[from + 1, , drop = FALSE])
  list(ends = unname(ends) + 0, rows = vertices$row[from])
}

segment_lengths <- function(ends) sqrt((ends[, 3] - ends[, 1])^2 + (ends[, 4] - ends[, 2])^2)

# The points that are this part of the way `along` some segments.
points_along <- function(ends, segment, along) {
  list(
    x = ends[segment, 1] + along * (ends[segment, 3] - ends[segment, 1]),
    y = ends[segment, 2] + along * (ends[segment, 4] - ends[segment, 2])
  )
}

lines_extent <- function(ends) max(diff(range(ends[, c(1, 3)])), diff(range(ends[, c(2, 4)])))

# By default an event is moved onto a line that is within this share of the network's extent.
moving_share <- 0.02

# That, of the extent without any remote stub; but no more than so many metres.
default_tolerance <- function(ends, units, metres = 200) {
  lengths <- rep(segment_lengths(ends), 2)
  span <- function(k) diff(weighted_quantiles(c(ends[, k + c(0, 2)]), lengths, c(0.005, 0.995)))
  extent <- max(span(1), span(2), stats::median(lengths))
  min(moving_share * extent, metres / metres_in_unit(list(units = units)), na.rm = TRUE)
}

# A rectangle that holds the lines, and the events that could be moved onto them.
lines_frame <- function(lines, tolerance = NULL) {
  margin <- c(-1, 1) * max(1.5 * moving_share * lines_extent(lines$ends), tolerance)
  frame <- spatstat.geom::owin(
    range(lines$ends[, c(1, 3)]) + margin, range(lines$ends[, c(2, 4)]) + margin,
    unitname = lines$units
  )
  with_crs(frame, lines$crs)
}

# The `segment` nearest to each point, how far `along` it, and the `distance`; NA beyond `reach`.
nearest_lines <- function(ends, x, y, reach = Inf, skipped = NULL) {
  known <- is.finite(x + y)
  feet <- rust(rs_nearest_lines, list(
    segments = ends, x = as.numeric(x[known]), y = as.numeric(y[known]), reach = min(reach, 1e300),
    skipped = skipped[known]
  ))
  lapply(
    feet, function(own) replace(rep(NA_real_, length(x)), known, ifelse(feet$segment > 0, own, NA))
  )
}

# The lines in the system `crs`. Those that state none are in `source`. Long segments are cut first,
# since they would bend.
carried_lines <- function(lines, source, crs, arg) {
  from <- lines$crs %||% source
  if (differ_in_crs(from, crs, lines_frame(lines), arg)) {
    ends <- lines$ends
    cuts <- pmax(ceiling(200 * segment_lengths(ends) / lines_extent(ends)), 1)
    segment <- rep(seq_along(cuts), cuts)
    # The ends are kept exactly, so that lines which met still meet.
    moved <- function(along) {
      xy <- (1 - along) * ends[segment, 1:2, drop = FALSE] + along *
        ends[segment, 3:4, drop = FALSE]
      project(xy, from, crs, arg)
    }
    lines$ends <- cbind(
      moved((sequence(cuts) - 1) / cuts[segment]), moved(sequence(cuts) / cuts[segment])
    )
    if (!all(is.finite(lines$ends))) {
      stop_input(arg, "reaches beyond where {crs_name(crs)} is defined.")
    }
    lines[c("rows", "units", "changed")] <- list(lines$rows[segment], crs_unit(crs), TRUE)
  }
  replace(lines, "crs", list(crs))
}

# Without segments that repeat another or have no length. Each of the `rows` then has its `twins`,
# the segment that stands for it.
distinct_lines <- function(lines) {
  if (!is.null(lines$twins)) {
    return(lines)
  }
  ends <- lines$ends
  turned <- ends[, 1] > ends[, 3] | (ends[, 1] == ends[, 3] & ends[, 2] > ends[, 4])
  ends[turned, ] <- ends[turned, c(3, 4, 1, 2)]
  places <- lapply(
    list(1:2, 3:4), function(k) same_places(round_to(ends[, k, drop = FALSE], lines$ends))
  )
  key <- places[[1]] * (nrow(ends) + 1) + places[[2]]
  long <- segment_lengths(ends) > 0
  kept <- long & !duplicated(key)
  counts <- c(sum(long & !kept), sum(!long))
  if (any(counts > 0)) {
    tell_user(paste0("The network is taken without ", paste(c(
      "{counts[1]} segment{?s} that repeat{?s/} another", "{counts[2]} segment{?s} of no length"
    )[counts > 0], collapse = " and "), "."))
    lines$changed <- TRUE
  }
  replace(lines, c("ends", "twins"), list(lines$ends[kept, , drop = FALSE], match(key, key[kept])))
}

# Lines that run along each other, with other vertices, would count twice.
notice_overlaps <- function(ends) {
  bounds <- c(0, cumsum(segment_lengths(ends)))
  at <- bounds[length(bounds)] * (golden_sample(1e9, 2000) / 1e9)
  segment <- findInterval(at, bounds, all.inside = TRUE)
  xy <- points_along(ends, segment, 0.01 + 0.98 * (at - bounds[segment]) / diff(bounds)[segment])
  shared <- !is.na(
    nearest_lines(ends, xy$x, xy$y, 1e-8 * lines_extent(ends), as.numeric(segment))$segment
  )
  if (mean(shared) > 0.002) {
    warn_user(
      paste(
        "About {signif(100 * mean(shared), 1)}% of the network's length lies on other lines, and",
        "counts twice."
      ),
      "Dissolve the lines first, as with `sf::st_union()`."
    )
  }
}

# Coordinates to a billionth of the extent of some segments.
round_to <- function(xy, ends) round(sweep(xy, 2, ends[1, 1:2]) / lines_extent(ends) * 1e9)

# The first row that has each row's place.
same_places <- function(xy) {
  order <- order(xy[, 1], xy[, 2])
  fresh <- c(TRUE, diff(xy[order, 1]) != 0 | diff(xy[order, 2]) != 0)
  replace(numeric(nrow(xy)), order, order[fresh][cumsum(fresh)])
}

# The events of an lpp. One at a junction is moved a hair into its own segment.
points_from_lpp <- function(x, arg) {
  table <- lapply(stats::setNames(nm = names(x$data)), function(name) x$data[, name, drop = TRUE])
  lines <- read_lines(x, arg)
  xy <- points_along(lines$ends, table$seg, pmin(pmax(table$tp, 1e-7), 1 - 1e-7))
  marks <- table[x$ctype == "mark"]
  list(
    xy = cbind(xy$x, xy$y), window = lines_frame(lines), lines = lines, crs = lines$crs,
    marks = if (length(marks) == 1) marks[[1]] else if (length(marks) > 1) list2DF(marks)
  )
}
