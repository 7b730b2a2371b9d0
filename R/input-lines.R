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
nearest_lines <- function(ends, x, y, reach = Inf) {
  known <- is.finite(x + y)
  feet <- rust(rs_nearest_lines, list(
    segments = ends, x = as.numeric(x[known]), y = as.numeric(y[known]), reach = min(reach, 1e300)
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

# A layer whose value is that of the nearest of some lines, by their `rows`. On a network it is
# missing where none of them runs, or else has the value `beyond`.
line_layer <- function(lines, values, arg, beyond = NA) {
  if (is.character(values)) values <- as_labels(values)
  at <- function(own, x, y, reach) {
    segment <- nearest_lines(own$ends, x, y, reach)$segment
    replace(values[own$rows[segment]], is.na(segment), beyond)
  }
  on_grid <- function(grid, ...) {
    if (!has_lines(grid)) {
      tell_user("The events are not on a network, so each place takes its nearest line's value.")
    }
    centres <- site_centres(grid)
    reach <- if (has_lines(grid)) grid$lines$tolerance / 20 else Inf
    at(carried_lines(lines, grid$source, grid$crs, arg), centres$x, centres$y, reach)
  }
  structure(function(x, y) at(lines, x, y, Inf), on_grid = on_grid, lines = lines)
}

attribute_layer <- function(x, arg, field) {
  table <- if (inherits(x, c("linnet", "psp"))) {
    mark_table(list(marks = (if (inherits(x, "linnet")) x$lines else x)$marks), field)
  } else {
    attribute_table(x)
  }
  if (length(table) == 0) stop_input("field", "needs lines that have attributes.")
  line_layer(read_lines(x, arg), mark_column(table, field, "field"), arg)
}

# A layer as a network sees it: a linim, a linfun or one of our own maps gives each line its value.
network_layer <- function(layer) {
  own <- if (inherits(layer, "linim")) {
    sampled_layer(layer)
  } else if (inherits(layer, "linfun")) {
    local_layer(layer)
  } else if (!is.null(attr(layer, "network"))) {
    stretches <- valued_stretches(layer)
    lines <- list(ends = stretches$ends, rows = seq_along(stretches$values), crs = crs_of(layer))
    line_layer(structure(lines, class = "read_lines"), stretches$values, "covariate")
  } else {
    attr(layer, "on_lines")
  }
  if (is.null(own)) {
    layer
  } else {
    structure(own, period = attr(layer, "period"), declared = attr(layer, "declared"))
  }
}

# A linim has values at points along its segments. A segment with no such point takes its pixel's.
sampled_layer <- function(image) {
  lines <- read_lines(attr(image, "L"), "covariate")
  table <- attr(image, "df")
  bare <- setdiff(lines$rows, table$mapXY)
  middle <- points_along(lines$ends, bare, 0.5)
  pixels <- cell_index(image, 2, middle$y) + image$dim[1] * (cell_index(image, 1, middle$x) - 1)
  order <- order(c(table$mapXY, bare), c(table$tp, 0 * bare))
  segment <- c(table$mapXY, bare)[order]
  along <- c(table$tp, 0 * bare)[order]
  between <- (along[-1] + along[-length(along)]) / 2
  same <- diff(segment) == 0
  ends <-
    lapply(list(c(0, ifelse(same, between, 0)), c(ifelse(same, between, 1), 1)), function(own) {
    do.call(cbind, points_along(lines$ends, segment, own))
  })
  cut <- replace(lines, c("ends", "rows"), list(unname(do.call(cbind, ends)), seq_along(segment)))
  cut$crs <- crs_of(image) %||% lines$crs
  structure(line_layer(cut, c(table$values, image$v[pixels])[order], "covariate"), lines = lines)
}

local_layer <- function(f) {
  lines <- read_lines(attr(f, "L"), "covariate")
  value <- function(x, y) {
    feet <- nearest_lines(lines$ends, x, y)
    blaming("covariate", "failed when called on the network", f(x, y, feet$segment, feet$along))
  }
  on_grid <- function(grid, ...) {
    xy <- centres_in(grid, lines$crs %||% grid$source, "covariate")
    value(xy[, 1], xy[, 2])
  }
  structure(value, on_grid = on_grid, lines = lines)
}

is_attribute <- function(layer) !is.null(attr(layer, "lines"))

# Lines are a map if they have the column that predict() adds, or only one that is a number.
predicted_field <- function(x, arg) {
  if (inherits(x, c("sf", "SpatVector")) && is_lines(x)) {
    numbers <- names(Filter(is.numeric, attribute_table(x)))
    found <- c(
      grep("^(intensity|suitability)", rev(numbers), value = TRUE), numbers[length(numbers) == 1]
    )
    if (length(found) == 0) {
      stop_input(
        arg, "holds lines, but no one column of values.", "Use `as_covariate(x, field = )`."
      )
    }
    found[1]
  }
}
