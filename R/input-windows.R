# Turns a description of a region into an owin.

# Any form of window as an owin, in its own coordinates.
own_window <- function(x, arg, crs = NULL) {
  need_package_of(x, arg)
  window <- if (inherits(x, c("owin", "ppp"))) {
    spatstat.geom::as.owin(x)
  } else if (inherits(x, c("sf", "sfc", "sfg", "SpatVector"))) {
    polygon_window(x, arg)
  } else if (length(x) > 0 && is_rasters(x)) {
    known_area(read_covariates(x, arg))
  } else {
    box_window(x, arg, is_geographic(crs))
  }
  with_double_ranges(window)
}

# Products of integer sides would overflow, so every window passes through here.
with_double_ranges <- function(window) {
  ranges <- intersect(c("xrange", "yrange", "zrange"), names(window))
  window[ranges] <- lapply(unclass(window)[ranges], as.numeric)
  window
}

box_sides <- list(
  c("xmin", "minx", "left", "west", "w", "lonmin", "minlon", "x0", "xrange1"),
  c("xmax", "maxx", "right", "east", "e", "lonmax", "maxlon", "x1", "xrange2"),
  c("ymin", "miny", "bottom", "south", "s", "latmin", "minlat", "y0", "yrange1"),
  c("ymax", "maxy", "top", "north", "n", "latmax", "maxlat", "y1", "yrange2")
)

box_window <- function(x, arg, geographic) {
  x <- box_numbers(x, arg)
  if (is_numbers(x, 4) && geographic && x[1] > x[2]) x[2] <- x[2] + 360
  if (!is_numbers(x, 4) || x[1] >= x[2] || x[3] >= x[4]) {
    stop_input(arg, "must be an owin, a polygon, a raster or `c(xmin, xmax, ymin, ymax)`.")
  }
  spatstat.geom::owin(as.numeric(x[1:2]), as.numeric(x[3:4]))
}

polygon_window <- function(x, arg) {
  if (shape_kind(x, arg) != "polygons") {
    stop_input(arg, "must hold polygons.", "For the region around lines or points, buffer them.")
  }
  blaming(arg, "is not a valid polygon", {
    vertices <- polygon_vertices(x)
    # A ring's first vertex repeats its last.
    rings <- lapply(split(seq_along(vertices$ring), vertices$ring), `[`, -1)
    holes <- vapply(rings, function(rows) vertices$hole[rows[1]], logical(1))
    ring_window(lapply(rings, function(rows) vertices$xy[rows, , drop = FALSE]), holes)
  })
}

# spatstat wants outer rings anticlockwise and holes clockwise.
ring_window <- function(rings, holes) {
  oriented <- function(xy, hole) {
    if ((ring_area(xy[, 1], xy[, 2]) > 0) == hole) xy <- xy[rev(seq_len(nrow(xy))), ]
    list(x = xy[, 1], y = xy[, 2])
  }
  rings <- unname(Map(oriented, rings, holes))
  spatstat.geom::rescue.rectangle(spatstat.geom::owin(poly = rings, check = FALSE))
}

# Positive if the ring runs anticlockwise.
ring_area <- function(x, y) {
  x <- x - x[1]
  y <- y - y[1]
  sum(x * c(y[-1], y[1]) - y * c(x[-1], x[1])) / 2
}

# The window whose rings have these vertices in place of their own.
moved_window <- function(window, rings) {
  own <- spatstat.geom::as.polygonal(window)$bdry
  ring_window(rings, vapply(own, function(ring) ring_area(ring$x, ring$y) < 0, logical(1)))
}

# The vertices of the union of the polygons, each with its ring and whether
# that ring is a hole.
polygon_vertices <- function(x) {
  if (!requireNamespace("sf", quietly = TRUE)) {
    table <- terra::geom(terra::aggregate(terra::disagg(x)))
    return(list(
      xy = unname(table[, c("x", "y")]), ring = paste(table[, "part"], table[, "hole"]),
      hole = table[, "hole"] > 0
    ))
  }
  shapes <- simple_parts(plane_geometry(x), "POLYGON")
  if (!isTRUE(all(sf::st_is_valid(shapes)))) {
    shapes <- simple_parts(sf::st_make_valid(shapes), "POLYGON")
  }
  if (length(shapes) == 0) stop("it has no area.")
  if (length(shapes) > 1) shapes <- sf::st_union(shapes)
  table <- sf::st_coordinates(sf::st_cast(shapes, "MULTIPOLYGON"))
  list(
    xy = unname(table[, 1:2]), ring = paste(table[, "L2"], table[, "L1"]), hole = table[, "L1"] > 1
  )
}

carried_window <- function(window, from, to, arg) {
  if (spatstat.geom::is.empty(window) || !differ_in_crs(from, to, window, arg)) {
    return(window)
  }
  closed <- function(ring) cbind(c(ring$x, ring$x[1]), c(ring$y, ring$y[1]))
  rings <- carried(lapply(spatstat.geom::as.polygonal(window)$bdry, closed), from, to, arg)
  moved_window(window, lapply(rings, function(xy) xy[-1, ]))
}

# A straight edge bends when it is projected, so edges are first cut into this many to the extent.
edge_pieces <- 1000

# Matrices of vertices in another reference system.
carried <- function(paths, from, to, arg, kind = "lines") {
  all <- do.call(rbind, paths)
  piece <- max(diff(range(all[, 1])), diff(range(all[, 2]))) / edge_pieces
  dense <- function(xy) {
    cuts <- pmax(ceiling(sqrt(rowSums(diff(xy)^2)) / piece), 1)
    edge <- rep(seq_along(cuts), cuts)
    rbind(xy[edge, ] + (sequence(cuts) - 1) / cuts[edge] * diff(xy)[edge, ], xy[nrow(xy), ])
  }
  if (kind == "lines") paths <- lapply(paths, dense)
  all <- do.call(rbind, paths)
  if (is_geographic(from)) all[, 2] <- pmin(pmax(all[, 2], -90), 90)
  moved <- project(all, from, to, arg)
  if (!all(is.finite(moved))) {
    stop_input(
      arg, "reaches beyond where {crs_name(to)} is defined.", "Give a smaller `window`."
    )
  }
  if (is_geographic(to)) moved[, 1] <- compact_longitudes(moved[, 1])
  unname(split.data.frame(moved, rep(seq_along(paths), vapply(paths, nrow, integer(1)))))
}

# Where every layer has a value. A raster too large to hold is read coarsely.
known_area <- function(layers) {
  frame <- shared_frame(layers)
  large <- max(vapply(layers, function(layer) prod(layer$dim), numeric(1))) > limits$pixels
  grid_window(rasterise(frame, layers, if (large) 2048)$grid)
}

# Where the rasters overlap, in the system `crs`. One that states none is in `source`.
shared_frame <- function(layers, crs = NULL, source = NULL) {
  rasters <- Filter(is_gridded, layers)
  own <- function(layer) crs_of(layer) %||% source
  if (length(rasters) > 1 && all(vapply(rasters, function(z) is_geographic(own(z)), NA))) {
    widths <- vapply(rasters, function(layer) diff(layer$xrange), numeric(1))
    narrowest <- rasters[[which.min(widths)]]$xrange
    rasters <- lapply(rasters, function(z) structure(wrapped_layer(z, narrowest), crs = own(z)))
  }
  overlap <- function(a, b) intersection(a, b, "covariate", "another layer")
  # A global raster may not fit in the projection, so frames are first cut in their own system.
  systems <- vapply(rasters, function(layer) own(layer) %||% "", character(1))
  frames <- lapply(unname(split(rasters, systems)), function(same) {
    carried_window(Reduce(overlap, lapply(same, layer_frame)), own(same[[1]]), crs, "covariate")
  })
  Reduce(overlap, frames)
}

intersection <- function(a, b, arg, other) {
  if (identical(a, b)) {
    return(a)
  }
  check_same_units(a, b, arg, other)
  spatstat.geom::unitname(b) <- spatstat.geom::unitname(a)
  shared <- spatstat.geom::intersect.owin(a, b, fatal = FALSE)
  if (is.null(shared) || spatstat.geom::is.empty(shared) || spatstat.geom::area(shared) <= 0) {
    stop_no_overlap(a, b, arg, other)
  }
  shared
}

stop_no_overlap <- function(a, b, arg, other) {
  in_degrees <- vapply(list(a, b), function(x) like_degrees(cbind(x$xrange, x$yrange)), NA)
  stop_input(
    arg, "({extent_text(a)}) does not overlap {other} ({extent_text(b)}).",
    paste(
      "Check that they have the same units and reference system, and that x and y are not swapped.",
      if (in_degrees[1] && !in_degrees[2]) {
        "It may be in degrees: for events, use `as_pattern(x, crs = 4326)`."
      },
      if (other == "another layer") {
        "Tiles of one map are joined if their names differ only in place."
      }
    )
  )
}

like_degrees <- function(xy) all(abs(xy[, 1]) <= 360, abs(xy[, 2]) <= 90, na.rm = TRUE)

extent_text <- function(x) {
  ends <- signif(zapsmall(c(x$xrange, x$yrange), 12), 6)
  sprintf("x from %s to %s, y from %s to %s", ends[1], ends[2], ends[3], ends[4])
}

# A box in the order xmin, xmax, ymin, ymax, if it says which is which.
box_numbers <- function(x, arg) {
  if (inherits(x, c("SpatExtent", "Extent"))) x <- as.numeric(x[1:4])
  if (is.matrix(x) && identical(colnames(x), c("min", "max"))) x <- c(t(x))
  if (is.list(x) && !isS4(x)) x <- unlist(x)
  sides <- if (is_numbers(x, 4)) {
    vapply(box_sides, function(side) which(plain_names(names(x)) %in% side)[1], 1L)
  }
  if (all(is.na(sides))) {
    return(x)
  }
  if (anyNA(sides)) {
    stop_input(arg, "has the names {.val {names(x)}}.", "Name it xmin, xmax, ymin and ymax.")
  }
  unclass(x)[sides]
}
