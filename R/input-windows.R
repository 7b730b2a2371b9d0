# Turns a description of a region into an owin, in the reference system `crs`.

read_window <- function(x, crs = NULL, arg = "window") {
  if (inherits(x, "Spatial")) {
    need_package("sf", arg)
    x <- sf::st_as_sf(x)
  }
  if (inherits(x, "bbox")) x <- sf::st_as_sfc(x)
  if (inherits(x, c("sf", "sfc", "sfg", "SpatVector"))) {
    return(polygon_window(x, crs, arg))
  }
  window <- if (inherits(x, c("owin", "ppp"))) {
    spatstat.geom::as.owin(x)
  } else if (is_raster(x)) {
    known_area(read_covariates(x, arg))
  } else if (is_numbers(x, 4) && x[1] < x[2] && x[3] < x[4]) {
    spatstat.geom::owin(x[1:2], x[3:4])
  } else {
    stop_input(arg, "must be an owin, a polygon, a raster or `c(xmin, xmax, ymin, ymax)`.")
  }
  check_same_crs(crs_of(x), crs, window, arg, "the rest of the data")
  with_double_ranges(window)
}

polygon_window <- function(x, crs, arg) {
  vertices <- blaming(arg, "is not a valid polygon", polygon_vertices(x, arg))
  xy <- project(vertices$xy, crs_of(x), crs, arg)
  ring <- function(rows) {
    rows <- rows[-1] # The first vertex repeats the last.
    x <- xy[rows, 1] - xy[rows[1], 1]
    y <- xy[rows, 2] - xy[rows[1], 2]
    anticlockwise <- sum(x * c(y[-1], y[1]) - y * c(x[-1], x[1])) > 0
    # spatstat wants outer rings anticlockwise and holes clockwise.
    if (anticlockwise == vertices$hole[rows[1]]) rows <- rev(rows)
    list(x = xy[rows, 1], y = xy[rows, 2])
  }
  blaming(arg, "is not a valid polygon", {
    rings <- unname(lapply(split(seq_len(nrow(xy)), vertices$ring), ring))
    spatstat.geom::rescue.rectangle(spatstat.geom::owin(poly = rings, check = FALSE))
  })
}

# The vertices of the union of the polygons, each with its ring and whether
# that ring is a hole.
polygon_vertices <- function(x, arg) {
  if (!is_polygons(x)) {
    stop_input(arg, "must hold polygons.", "For lines or points, use a raster of distances.")
  }
  if (inherits(x, "SpatVector")) {
    table <- terra::geom(if (nrow(x) > 1) terra::aggregate(x) else x)
    rings <- table[, c("part", "hole")]
    return(list(
      xy = unname(table[, c("x", "y")]), ring = paste(rings[, 1], rings[, 2]), hole = rings[, 2] > 0
    ))
  }
  # Without its reference system, sf works in the plane, as we do.
  shapes <- sf::st_set_crs(sf::st_geometry(x), NA)
  if (length(shapes) > 1) shapes <- sf::st_union(shapes)
  table <- sf::st_coordinates(sf::st_cast(shapes, "MULTIPOLYGON"))
  list(
    xy = unname(table[, 1:2]), ring = paste(table[, "L2"], table[, "L1"]), hole = table[, "L1"] > 1
  )
}

is_polygons <- function(x) {
  if (inherits(x, "SpatVector")) {
    return(terra::geomtype(x) == "polygons")
  }
  types <- sf::st_geometry_type(x)
  length(types) > 0 && all(types %in% c("POLYGON", "MULTIPOLYGON"))
}

# Where every layer has a value.
known_area <- function(layers) {
  grid_window(rasterise(shared_frame(layers), layers)$grid)
}

shared_frame <- function(layers) {
  frames <- lapply(Filter(spatstat.geom::is.im, layers), spatstat.geom::Frame)
  Reduce(function(a, b) intersection(a, b, "covariate", "another layer"), frames)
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
  stop_input(
    arg, "({extent_text(a)}) does not overlap {other} ({extent_text(b)}).",
    "Check that they have the same units and reference system, and that x and y are not swapped."
  )
}

extent_text <- function(x) {
  ends <- signif(c(x$xrange, x$yrange), 6)
  sprintf("x from %s to %s, y from %s to %s", ends[1], ends[2], ends[3], ends[4])
}

# Products of integer sides would overflow, so every window passes through here.
with_double_ranges <- function(window) {
  ranges <- intersect(c("xrange", "yrange", "zrange"), names(window))
  window[ranges] <- lapply(unclass(window)[ranges], as.numeric)
  window
}
